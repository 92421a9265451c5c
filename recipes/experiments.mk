# The four studies. DATA holds an4/ and librispeech/; the rest comes from PyPI.

DATA ?= $(LMTOOLS_DATA)
JOBS ?= $(shell getconf _NPROCESSORS_ONLN)
export DATA WORK

needs_data = $(if $(DATA),,$(error set DATA to the folder that holds an4/ and librispeech/))
# Each study runs on all cores, unless make was given -j.
study = $(MAKE) $(if $(filter -j%,$(MAKEFLAGS)),,-j$(JOBS)) --no-print-directory -f recipes/$@.mk

.PHONY: smoothing scaling topology pinyin

$(WORK)/data/an4: | $(INSTALLED)
	$(needs_data)python recipes/prepare.py an4 $@ "$$DATA/an4"
$(WORK)/data/%: | $(INSTALLED)
	python recipes/prepare.py $* $@

smoothing: | $(WORK)/data/ptb $(WORK)/data/an4
	+$(study) CORPUS=ptb tables
	+$(study) CORPUS=an4 tables
	lmtools report $(WORK)/$@/*/results.tsv --title 'Smoothing, order and LM scale' -o $(WORK)/$@/report.html

scaling: | $(WORK)/data/an4
	+$(study)

topology: | $(INSTALLED)
	+$(needs_data)$(study)

pinyin: | $(WORK)/data/pinyin
	+for percent in 6 25 100; do $(study) PERCENT=$$percent tables; done
	lmtools report $(WORK)/$@/*/results.tsv --title 'Pinyin to characters; WER counts characters' \
	  -o $(WORK)/$@/report.html
