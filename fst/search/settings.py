"""The numbers that steer a search."""

import math
from dataclasses import dataclass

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


@dataclass(frozen=True)
class Defaults:
    """A topology's settings. The default beam scales with whichever cost is scaled up more."""

    alpha: float
    gamma: float
    beam: float
    max_active: int
    frame_shift: float

    def settings(
        self,
        alpha: float | None = None,
        gamma: float | None = None,
        penalty: float | None = None,
        beam: float | None = None,
        max_active: float | None = None,
    ) -> Settings:
        alpha = self.alpha if alpha is None else alpha
        gamma = self.gamma if gamma is None else gamma
        if not (0 <= alpha < math.inf and 0 < gamma < math.inf and math.isfinite(penalty or 0)):
            raise OptionError("alpha must be 0 or more, gamma above 0, and they and the penalty finite")
        beam = self.beam * max(alpha / self.alpha, gamma / self.gamma) if beam is None else beam
        max_active = self.max_active if max_active is None else max_active
        if not (beam > 0 and max_active >= 0):
            raise OptionError("the beam must be above 0, and max-active 0 (for no limit) or more")
        return Settings(alpha, gamma, penalty or 0.0, beam, math.ceil(min(max_active or NO_LIMIT, NO_LIMIT)))


def beam_of_factor(factor: float) -> float:
    """Varona and Torres keep the paths whose probability is at least this share of the best one's."""
    if not 0 < factor < 1:
        raise OptionError("the beam factor must lie between 0 and 1")
    return -math.log(factor)
