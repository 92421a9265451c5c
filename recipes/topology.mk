# Antoniol et al., "Language Model Estimations and Representations for Real-Time Continuous Speech
# Recognition".
# LibriSpeech's clean utterances are the development set, and the others the test set.

OUT = $(WORK)/topology
TITLE = Eight bigrams and three networks, on LibriSpeech
corpus = $(DATA)/librispeech
TRAIN = $(corpus)/lm-train.txt
LEXICON = $(corpus)/ctc-lexicon.txt
DEV = $(corpus)/clean/ctc
DEV_REF = $(corpus)/clean/text
TEST = $(corpus)/other/ctc
TEST_REF = $(corpus)/other/text
HMM =
DECODE_FLAGS = --ctc $(call quoted,$(corpus)/ctc-tokens.txt)
LEXICON_FLAGS = --silence '<wb>'
NETWORK = static
METHODS = additive good-turing shift-one absolute witten-bell linear linear-loo linear-stacked
ESTIMATE_FLAGS = --scheme interpolate
ORDERS = 2
ALPHAS = 0.5 0.75 1 1.5 2
LABELS = corpus=bigrams

topologies = linear tree reduced
EXTRA_TABLES = $(OUT)/networks.tsv $(topologies:%=$(OUT)/networks/%.tsv)

include recipes/study.mk

# The paper compares the networks with the stacked model, and by the beam alone.
$(OUT)/networks/linear.fst: $(OUT)/linear-stacked.2.arpa
	mkdir -p $(@D)
	lmtools arpa2fst $< | $(compose) -o $@
$(OUT)/networks/tree.fst $(OUT)/networks/reduced.fst: $(OUT)/networks/%.fst: $(OUT)/networks/linear.fst
	lmtools optimize-net $< --topology $* -o $@

# One rule decodes all three in turn, after all else, so that nothing competes for the cores.
$(OUT)/networks.tsv: $(topologies:%=$(OUT)/networks/%.fst) $(OUT)/results.tsv
	for net in $(topologies:%=$(OUT)/networks/%); do \
	  lmtools decode $$net.fst $(call quoted,$(TEST)) $(DECODE_FLAGS) --beam 14 --max-active 0 --jobs 1 \
	    --stats $$net.json --trace $$net.tsv -o $$net.txt; \
	done
	python recipes/network_table.py $@ $(call quoted,$(TEST_REF)) $(topologies:%=$(OUT)/networks/%)
$(topologies:%=$(OUT)/networks/%.tsv): | $(OUT)/networks.tsv ;
