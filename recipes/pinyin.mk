# Wu et al., "Improved Katz Smoothing for Language Modeling in Speech Recognition".
# PERCENT is the share of the training text to use.

OUT = $(WORK)/pinyin/$(PERCENT)
corpus = $(WORK)/data/pinyin
TRAIN = $(corpus)/train-$(PERCENT).txt
LEXICON = $(corpus)/lexicon.txt
DEV = $(corpus)/dev.pinyin
DEV_REF = $(corpus)/dev.ref
TEST = $(corpus)/test.pinyin
TEST_REF = $(corpus)/test.ref
HMM =
DECODE_FLAGS = --symbols --unit char
ESTIMATE_FLAGS = --vocab $(corpus)/vocabulary.txt
METHODS = katz katz-local katz-hist katz-hist-tuned
FLAGS_katz-hist-tuned = -m katz-hist --tune $(DEV_TEXT)
ORDERS = 3
# There is no acoustic cost to weigh the LM against.
ALPHAS = 1
GRID = --beam 20
LABELS := size=$(shell wc -w < $(TRAIN))

include recipes/study.mk
