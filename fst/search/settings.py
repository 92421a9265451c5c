"""The numbers that steer a search."""

import math
from dataclasses import dataclass, replace
from typing import Any

from fst.limits import NBEST_LIMIT
from fst.search.auto_alpha import MOST_ALPHA
from fst.search.confidence import Calibration
from lmtools.errors import OptionError
from lmtools.reporting.tsv import AUTO, AXES

NO_LIMIT = 2**31
COMMON_AXES = ("alpha", "gamma", "beam", "penalty", "max_active")

_ONLY_FOR = {
    "unknown_cost": "is for a model with --ctc or --hf-model, and no --closed or --lexicon",
    "beam_size": "is for Whisper",
    "mix_weight": "goes with --mix",
}


@dataclass(frozen=True)
class Settings:
    """A path costs gamma × acoustic + alpha × LM + penalty × words. The beams are in the same nats.

    A topology has one of these as its defaults, and `given` makes the others from it.
    """

    alpha: float
    gamma: float
    beam: float
    max_active: int
    frame_shift: float  # in seconds
    penalty: float = 0.0
    auto_alpha: bool | None = None  # whether each utterance gets its own alpha; None if it cannot
    unknown_cost: float | None = None  # if words outside the model can be spelled
    widest_beam: float = math.inf  # to which alpha can widen the default beam
    token_beam: float = math.inf  # a token is tried only if it is this close to the best of its frame
    # The LM is asked about a word only if, at its unigram cost, it is outside the beam by less than this share of it.
    word_margin: float = math.inf
    bonus: float = 4.0  # for each word of a boost that names none
    beam_size: int = 1  # the hypotheses that a generating model keeps
    timestamps: bool = False  # whether it tells the times of segments within one window too
    mix_weight: float | None = None  # the share of a second model, if there is one
    axes: tuple[str, ...] = COMMON_AXES  # the settings that have a meaning here, of those that a sweep can vary
    nbest: int = 1
    lattice_beam: float | None = None  # if a lattice is kept
    confidence: bool = False
    calibration: Calibration = Calibration()
    peak_columns: int = 0  # keeps the best of so many first scores of each frame

    def __post_init__(self) -> None:
        if not (0 <= self.alpha < math.inf and 0 < self.gamma < math.inf and math.isfinite(self.penalty)):
            raise OptionError("alpha must be 0 or more, gamma above 0, and they and the penalty finite")
        if not (self.beam > 0 and self.max_active >= 0):
            raise OptionError("the beam must be above 0, and max-active 0 (for no limit) or more")
        if not math.isfinite(self.unknown_cost or 0):
            raise OptionError("the unknown cost must be finite")
        if not (1 <= self.beam_size <= 1000 and self.beam_size % 1 == 0):
            raise OptionError("the beam size must be a whole number from 1 to 1000")
        if not 0 <= (self.mix_weight or 0) <= 1:
            raise OptionError("the mix weight must be from 0 to 1")
        if not 0 < self.frame_shift < math.inf:
            raise OptionError("the frame shift must be a number of seconds above 0")
        if not 1 <= self.nbest <= NBEST_LIMIT:
            raise OptionError(f"nbest must be from 1 to {NBEST_LIMIT}")
        if self.lattice_beam is not None and not self.lattice_beam >= 0:
            raise OptionError("the lattice beam must be 0 or more")

    def given(self, **values: Any) -> "Settings":
        """With the values that are not None. A beam that is not given grows with whichever cost is scaled up more."""
        for name in AXES:
            if values.get(name) is not None and name not in self.axes:
                raise OptionError(f"--{name.replace('_', '-')} {_ONLY_FOR.get(name, 'has no meaning for Whisper')}")
        if (alpha := values.get("alpha")) is not None:
            values["auto_alpha"] = self._is_auto(alpha)
        if values.get("auto_alpha", self.auto_alpha):
            values["alpha"] = MOST_ALPHA  # for the beam
        new = replace(self, **{name: value for name, value in values.items() if value is not None})
        scale = new.gamma / self.gamma
        beam = values.get("beam") or min(self.beam * max(new.alpha / self.alpha, scale), self.widest_beam * scale)
        max_active = math.ceil(min(new.max_active or NO_LIMIT, NO_LIMIT))
        token_beam = self.token_beam / self.beam * beam if self.token_beam < math.inf else math.inf
        return replace(new, beam=beam, max_active=max_active, token_beam=token_beam, beam_size=int(new.beam_size))

    def _is_auto(self, alpha: float | str) -> bool | None:
        if isinstance(alpha, str) and alpha != AUTO:
            raise OptionError(f"alpha is a number or '{AUTO}', not '{alpha}'")
        if alpha == AUTO and self.auto_alpha is None:
            raise OptionError(f"alpha can be {AUTO} only with a CTC model")
        return None if self.auto_alpha is None else alpha == AUTO

    def with_lattice(self, lattice_beam: float | None, confidence: bool) -> "Settings":
        lattice_beam = self.beam / 2 if lattice_beam is None else lattice_beam
        peak_columns = NO_LIMIT if confidence and self.calibration.certainty else 0
        return replace(self, lattice_beam=lattice_beam, confidence=confidence, peak_columns=peak_columns)

    def seconds(self, frames: float) -> float:
        return round(frames * self.frame_shift, 6)

    @property
    def temperature(self) -> float:
        """By which costs are divided to give posteriors: scaling up one model stands for scaling down the other."""
        return max(self.alpha, self.gamma)


# Calibrations are fitted on development speakers; docs/internals.md says which.
CLOSED_CTC = Calibration(-0.8, 0.55, certainty=0.35)

# For a model's words in a CTC model's letters or pieces. A letter pays the LM a little at a time, so a larger alpha
# needs no wider beam; that would only let in more misspellings.
OPEN_SPELLING = Settings(
    alpha=0.4,
    gamma=1,
    beam=10,
    max_active=100,
    frame_shift=0.02,
    penalty=-1,
    auto_alpha=False,
    unknown_cost=4,
    axes=(*COMMON_AXES, "unknown_cost"),
    widest_beam=12,
    token_beam=5,
    calibration=Calibration(-0.6, 0.7, certainty=0.1),
)
NO_MODEL = replace(OPEN_SPELLING, penalty=0, unknown_cost=None, axes=COMMON_AXES)  # each frame's best token
CLOSED_SPELLING = replace(
    OPEN_SPELLING,
    beam=20,
    max_active=300,
    unknown_cost=None,
    axes=COMMON_AXES,
    widest_beam=20,
    token_beam=20,
    calibration=CLOSED_CTC,
)


def on_axes(*values: Any) -> dict[str, Any]:
    """By name, those that are not None of a value for each of the first `AXES` of a sweep."""
    return {name: value for name, value in zip(AXES, values, strict=False) if value is not None}


def beam_of_factor(factor: float) -> float:
    """Varona and Torres keep the paths whose probability is at least this share of the best one's."""
    if not 0 < factor < 1:
        raise OptionError("the beam factor must lie between 0 and 1")
    return -math.log(factor)
