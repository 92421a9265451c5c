# Antoniol et al., "Language Model Estimations and Representations for Real-Time Continuous Speech
# Recognition".

OUT = $(WORK)/topology
TITLE = Eight bigrams and three networks, on LibriSpeech
corpus = $(WORK)/data/librispeech
TRAIN = $(corpus)/train.txt
LEXICON = $(WORK)/data/cmudict/cmudict.txt
DEV = $(corpus)/dev.scp
DEV_REF = $(corpus)/dev.ref
TEST = $(corpus)/test.scp
TEST_REF = $(corpus)/test.ref
NETWORK = static
METHODS = additive good-turing shift-one absolute witten-bell linear linear-loo linear-stacked
ESTIMATE_FLAGS = --scheme interpolate
ORDERS = 2
ALPHAS = 7 10 13
GRID = --beam 110
LABELS = corpus=bigrams

topologies = linear linear-wide tree reduced
EXTRA_TABLES = $(OUT)/networks.tsv $(topologies:%=$(OUT)/networks/%.tsv)

include recipes/study.mk

# The paper compares the networks with the stacked model, and by the beam alone. The linear one pays
# for a word before it hears any of it, so it also gets a wider beam.
$(OUT)/networks/linear.fst $(OUT)/networks/linear-wide.fst: $(OUT)/linear-stacked.2.arpa
	mkdir -p $(@D)
	lmtools arpa2fst $< | $(compose) -o $@
$(OUT)/networks/tree.fst $(OUT)/networks/reduced.fst: $(OUT)/networks/%.fst: $(OUT)/networks/linear.fst
	lmtools optimize-net $< --topology $* -o $@

# One rule decodes them in turn, after all else, so that nothing competes for the cores.
$(OUT)/networks.tsv: $(topologies:%=$(OUT)/networks/%.fst) $(OUT)/results.tsv
	for net in $(topologies:%=$(OUT)/networks/%); do \
	  lmtools compose-context --hmm $(HMM) $$net.fst -o $$net.triphones; \
	  lmtools decode $$net.triphones $(call quoted,$(TEST)) $(DECODE_FLAGS) --max-active 0 --jobs 1 \
	    --beam $$([[ $$net == *-wide ]] && echo 130 || echo 100) --stats $$net.json --trace $$net.tsv -o $$net.txt; \
	done
	python recipes/network_table.py $@ $(call quoted,$(TEST_REF)) $(topologies:%=$(OUT)/networks/%)
$(topologies:%=$(OUT)/networks/%.tsv): | $(OUT)/networks.tsv ;
