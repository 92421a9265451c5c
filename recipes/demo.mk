# Text to a word error rate, on five sentences of Jane Austen.

demo_data = $(WORK)/data
demo_decode = decode $(WORK)/demo/net.fst $(demo_data)/librivox/wav.scp --hmm en-us

.PHONY: demo
demo: | $(demo_data)/ptb $(demo_data)/cmudict $(demo_data)/librivox
	@mkdir -p $(WORK)/demo
	count $(demo_data)/ptb/train.txt | discount | build-arpa > $(WORK)/demo/lm.arpa
	arpa2fst $(WORK)/demo/lm.arpa | compose-lexicon $(demo_data)/cmudict/cmudict.txt --silence SIL --word-position \
	  | optimize-net | compose-context --hmm en-us > $(WORK)/demo/net.fst
	@printf '\nWith the language model unscaled, α = 1:\n'
	$(demo_decode) --alpha 1 | score $(demo_data)/librivox/text
	@printf '\nAt the default α = 10:\n'
	$(demo_decode) | score $(demo_data)/librivox/text --align
	@printf '\n%s\n' "The Wall Street Journal has few of Austen's words (no Dashwood, no amiable) and none of her \
	phrasing; PocketSphinx gets 40.8% with the same text."

# The same recordings with wav2vec2, which is fetched from huggingface.co.
demo_audio = $(demo_data)/librivox/wav.scp
demo_score = score $(demo_data)/librivox/text --ignore-case
demo_wav2vec2 = --hf-model facebook/wav2vec2-base-960h

.PHONY: demo-neural
demo-neural: $(VENV)/.neural | $(demo_data)/ptb $(demo_data)/librivox
	@mkdir -p $(WORK)/demo
	estimate $(demo_data)/ptb/train.txt | compile-arpa -o $(WORK)/demo/lm.bin
	compute-logits $(demo_audio) $(demo_wav2vec2) -o $(WORK)/demo/logits
	@printf '\nwav2vec2 alone:\n'
	decode none $(WORK)/demo/logits $(demo_wav2vec2) | $(demo_score)
	@printf '\nWith a model of newspaper text:\n'
	decode $(WORK)/demo/lm.bin $(WORK)/demo/logits $(demo_wav2vec2) | $(demo_score)
