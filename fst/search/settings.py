"""The numbers that steer the Viterbi search."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, Self

from fst.recognition.settings import RecognizerSettings, check_ranges
from fst.search.confidence import Calibration
from lmtools.errors import OptionError
from lmtools.reporting.tsv import AUTO, Row

NO_LIMIT = 2**31
USUAL_UNKNOWN_COST = 4
COMMON_AXES = ("alpha", "gamma", "beam", "penalty", "max_active")
_AUTO_ALPHA_FOR_BEAM = 0.8


@dataclass(frozen=True)
class Settings(RecognizerSettings):
    """A path costs gamma × acoustic + alpha × LM + penalty × words. The beams are in the same nats."""

    recognizer = "the Viterbi search"
    offers = frozenset(
        {"network", "words", "phones", "key", "lm", "lexicon", "g2p", "closed", "lm_unit", "frame_shift"}
        | {"nbest", "confidence", "lattices", "lattice_beam", "trace", "stream"}
    )

    gamma: float
    beam: float
    max_active: int
    penalty: float = 0.0
    auto_alpha: bool | None = None  # whether each utterance gets its own alpha; None if it cannot
    unknown_cost: float | None = None  # if words outside the model can be spelled
    widest_beam: float = math.inf  # to which alpha can widen the default beam
    token_beam: float = math.inf  # a token is tried only if it is this close to the best of its frame
    # The LM is asked about a word only if, at its unigram cost, it is outside the beam by less than this share of it.
    word_margin: float = math.inf
    axes: tuple[str, ...] = field(default=COMMON_AXES, kw_only=True)
    calibration: Calibration = Calibration()
    grammar_calibration: Calibration | None = None  # in its place, if the network is a fixed grammar
    peak_columns: int = 0  # keeps the best of so many first scores of each frame
    keeps_units: bool = False  # whether a lattice has the input label of each frame's arc

    def given(self, **values: Any) -> Self:
        """A beam that is not given grows with whichever cost is scaled up more."""
        check_ranges(values)
        if values.get("alpha") is not None and self.auto_alpha is not None:
            values["auto_alpha"] = isinstance(values["alpha"], str)
        if values.get("auto_alpha", self.auto_alpha):
            values["alpha"] = _AUTO_ALPHA_FOR_BEAM
        new = super().given(**values)
        scale = new.gamma / self.gamma
        beam = values.get("beam") or min(self.beam * max(new.alpha / self.alpha, scale), self.widest_beam * scale)
        max_active = math.ceil(min(new.max_active or NO_LIMIT, NO_LIMIT))
        token_beam = self.token_beam / self.beam * beam if self.token_beam < math.inf else math.inf
        return replace(new, beam=beam, max_active=max_active, token_beam=token_beam)

    def with_outputs(
        self, nbest: int = 1, confidence: bool = False, lattices: bool = False, lattice_beam: float | None = None
    ) -> Self:
        """Confidences come from a lattice."""
        if lattice_beam is None and (lattices or confidence):
            lattice_beam = self.beam / 2
        peak_columns = NO_LIMIT if confidence and self.calibration.certainty else 0
        return replace(super().with_outputs(nbest, confidence, lattices, lattice_beam), peak_columns=peak_columns)

    @property
    def takes_auto_alpha(self) -> bool:
        return self.auto_alpha is not None

    def point(self) -> Row:
        alpha = AUTO if self.auto_alpha else self.alpha
        return super().point() | {"alpha": alpha, "max_active": self.max_active % NO_LIMIT}

    def seconds(self, frames: float) -> float:
        return round(frames * self.frame_shift, 6)

    @property
    def fork_beam(self) -> float | None:
        """How far behind a path may be, and still be remembered when it meets a better one."""
        return max(self.beam, self.lattice_beam or 0) if self.nbest > 1 else self.lattice_beam


# benchmarks/fitting.py fits the calibrations.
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
    unknown_cost=USUAL_UNKNOWN_COST,
    axes=(*COMMON_AXES, "unknown_cost"),
    widest_beam=12,
    token_beam=5,
    calibration=Calibration(-1.48, 0.47, certainty=0.26, context=0.37),
)
NO_MODEL = replace(  # each frame's best token
    OPEN_SPELLING,
    penalty=0,
    unknown_cost=None,
    axes=COMMON_AXES,
    calibration=Calibration(-0.49, 0.72, certainty=0.09, context=0.21),
)
CLOSED_SPELLING = replace(
    OPEN_SPELLING,
    beam=20,
    max_active=300,
    unknown_cost=None,
    axes=COMMON_AXES,
    widest_beam=20,
    token_beam=20,
    calibration=Calibration(-1.51, 0.53, certainty=0.19, context=0.21),
)


def beam_of_factor(factor: float) -> float:
    """Varona and Torres keep the paths whose probability is at least this share of the best one's."""
    if not 0 < factor < 1:
        raise OptionError("the beam factor must lie between 0 and 1")
    return -math.log(factor)
