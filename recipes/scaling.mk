# Varona and Torres, "Scaling Acoustic and Language Model Probabilities in a CSR System".

OUT = $(WORK)/scaling
TITLE = Scaling the LM against scaling the acoustics, on AN4
ORDERS = 2
NETWORK = static
ESTIMATE_FLAGS = --scheme backoff
GRID = --max-active 4000
include recipes/an4.mk

# Each γ is the inverse of an α, so the two grids differ only in what the beam means.
scales_alpha = --alpha 1,2,4,8,10,16 --gamma 1
scales_gamma = --alpha 1 --gamma 1,0.5,0.25,0.125,0.1,0.0625

define scaled_at_beam
METHODS += $1-beam$2
FLAGS_$1-beam$2 = -m witten-bell
GRID_$1-beam$2 = $(scales_$1) --beam $2
LABELS_$1-beam$2 = scaled=$1 width=beam-$2
endef
$(foreach scale,alpha gamma,$(foreach beam,12 40 110,$(eval $(call scaled_at_beam,$(scale),$(beam)))))

include recipes/study.mk
