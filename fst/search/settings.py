"""The numbers that steer a search."""

import math
from dataclasses import dataclass, replace

from fst.search.confidence import Calibration
from lmtools.errors import OptionError

NO_LIMIT = 2**31


@dataclass(frozen=True)
class Settings:
    """A path costs gamma × acoustic + alpha × LM + penalty × words. The beam is in the same nats."""

    alpha: float
    gamma: float
    penalty: float
    beam: float
    max_active: int
    unknown_cost: float | None = None  # if words outside the model can be spelled
    token_beam: float = math.inf  # a token is tried only if it is this close to the best of its frame
    lattice_beam: float | None = None  # if a lattice is kept
    confidence: bool = False

    @property
    def temperature(self) -> float:
        """By which costs are divided to give posteriors: scaling up one model stands for scaling down the other."""
        return max(self.alpha, self.gamma)

    def with_lattice(self, lattice_beam: float | None, confidence: bool) -> "Settings":
        if lattice_beam is not None and not lattice_beam >= 0:
            raise OptionError("the lattice beam must be 0 or more")
        return replace(
            self, lattice_beam=self.beam / 2 if lattice_beam is None else lattice_beam, confidence=confidence
        )


@dataclass(frozen=True)
class Defaults:
    """A topology's settings. The default beam scales with whichever cost is scaled up more."""

    alpha: float
    gamma: float
    beam: float
    max_active: int
    frame_shift: float
    penalty: float = 0.0
    bonus: float = 4.0  # for each word of a boost that names none
    unknown_cost: float | None = None
    token_share: float = math.inf  # of the beam
    calibration: Calibration = Calibration()

    @property
    def most_advance(self) -> float:
        """Of a boost that is not finished."""
        return self.beam / 2

    def with_frame_shift(self, seconds: float | None) -> "Defaults":
        if seconds is not None and not 0 <= seconds < math.inf:
            raise OptionError("the frame shift must be a number of seconds above 0")
        return replace(self, frame_shift=seconds or self.frame_shift)

    def settings(
        self,
        alpha: float | None = None,
        gamma: float | None = None,
        penalty: float | None = None,
        beam: float | None = None,
        max_active: float | None = None,
        unknown_cost: float | None = None,
    ) -> Settings:
        alpha = self.alpha if alpha is None else alpha
        gamma = self.gamma if gamma is None else gamma
        penalty = self.penalty if penalty is None else penalty
        if unknown_cost is not None and (self.unknown_cost is None or not math.isfinite(unknown_cost)):
            raise OptionError("--unknown-cost is a finite number, for a model with --ctc and no --closed or --lexicon")
        if not (0 <= alpha < math.inf and 0 < gamma < math.inf and math.isfinite(penalty)):
            raise OptionError("alpha must be 0 or more, gamma above 0, and they and the penalty finite")
        beam = self.beam * max(alpha / self.alpha, gamma / self.gamma) if beam is None else beam
        max_active = self.max_active if max_active is None else max_active
        if not (beam > 0 and max_active >= 0):
            raise OptionError("the beam must be above 0, and max-active 0 (for no limit) or more")
        max_active = math.ceil(min(max_active or NO_LIMIT, NO_LIMIT))
        unknown_cost = self.unknown_cost if unknown_cost is None else unknown_cost
        return Settings(alpha, gamma, penalty, beam, max_active, unknown_cost, self.token_share * beam)


# Calibrations are fitted on development speakers; docs/lattices.md says which.
CLOSED_CTC = Calibration(-0.8, 0.55, certainty=0.35)

# For a model's words in a CTC model's letters or pieces.
OPEN_SPELLING = Defaults(
    alpha=0.4,
    gamma=1,
    beam=10,
    max_active=50,
    frame_shift=0.02,
    penalty=-1,
    unknown_cost=4,
    token_share=0.5,
    calibration=Calibration(-0.6, 0.7, certainty=0.1),
)
CLOSED_SPELLING = Defaults(
    alpha=0.4, gamma=1, beam=20, max_active=1000, frame_shift=0.02, penalty=-1, token_share=1, calibration=CLOSED_CTC
)


def beam_of_factor(factor: float) -> float:
    """Varona and Torres keep the paths whose probability is at least this share of the best one's."""
    if not 0 < factor < 1:
        raise OptionError("the beam factor must lie between 0 and 1")
    return -math.log(factor)
