# Varona and Torres, "Scaling Smoothed Language Models". CORPUS is ptb (perplexity only) or an4.

OUT = $(WORK)/smoothing/$(CORPUS)
LABELS = corpus=$(CORPUS)
ORDERS = 2 3 4 5 6
ESTIMATE_FLAGS = --scheme backoff

ifeq ($(CORPUS),ptb)
TRAIN = $(WORK)/data/ptb/train.txt
DEV_TEXT = $(WORK)/data/ptb/valid.txt
TEST_TEXT = $(WORK)/data/ptb/test.txt
else
include recipes/an4.mk
ALPHAS = 1 4 7 10 13
GRID = --beam 100 --max-active 1000
endif

# The method, its parameter at low and at high smoothing, and any that stay fixed.
define three_levels
METHODS += $1-low $1-tuned $1-high
FLAGS_$1-low = -m $1 --param $2 $4
FLAGS_$1-tuned = -m $1 --tune $$(call quoted,$$(DEV_TEXT)) $4
FLAGS_$1-high = -m $1 --param $3 $4
$(foreach level,low tuned high,$(eval LABELS_$1-$(level) = method=$1 smoothing=$(level)))
endef
$(eval $(call three_levels,absolute,b=0.1,b=0.99))
$(eval $(call three_levels,linear,l=0.1,l=0.9))
$(eval $(call three_levels,kneser-ney,b=0.1,b=0.99))
$(eval $(call three_levels,delimited,d=0.95,d=0.2,--param tau=0.01))

# These two have no parameter. Add-one smooths less than Witten-Bell.
METHODS += add-one witten-bell
LABELS_add-one = method=add-one smoothing=fixed
LABELS_witten-bell = method=witten-bell smoothing=fixed

include recipes/study.mk
