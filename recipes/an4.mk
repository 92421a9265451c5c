# The AN4 task, as prepare.py lays it out.

TRAIN = $(WORK)/data/an4/train.txt
LEXICON = $(WORK)/data/an4/lexicon.txt
DEV = $(WORK)/data/an4/dev.scp
DEV_REF = $(WORK)/data/an4/dev.ref
TEST = $(WORK)/data/an4/test.scp
TEST_REF = $(WORK)/data/an4/test.ref
