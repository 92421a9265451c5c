# The methods of Wu et al. on English, by perplexity alone. PERCENT is the share of the training text to use.

OUT = $(WORK)/katz/$(PERCENT)
TRAIN = $(WORK)/data/gcide/train-$(PERCENT).txt
TEST_TEXT = $(WORK)/data/gcide/test.txt
METHODS = katz katz-hist modified-kneser-ney
ORDERS = 3
LABELS := size=$(shell wc -w < $(TRAIN))

include recipes/study.mk
