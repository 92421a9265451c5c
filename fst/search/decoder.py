"""The decoder: a network, a topology and settings, shared by any number of searches."""

from collections.abc import Mapping
from typing import Any

from fst.networks.network import Network, machine_of
from fst.search.hypotheses import Hypothesis
from fst.search.settings import Settings
from fst.search.space import SearchSpace
from fst.search.topology import Topology
from fst.search.trellis import Trellis
from lmtools.models.model import Model


class Decoder:
    """Finds the words that cost least: gamma × acoustic + alpha × LM + penalty × words, in nats.

    Settings that are not given suit the topology. `lm` is applied during the search, to a network
    built as a loop. `boost` gives words a bonus in nats. Threads may share a decoder.
    """

    def __init__(
        self,
        network: Network,
        topology: Topology,
        *,
        lm: Model | None = None,
        alpha: float | None = None,
        gamma: float | None = None,
        penalty: float = 0.0,
        beam: float | None = None,
        max_active: int | None = None,
        boost: Mapping[str, float] | None = None,
        frame_shift: float | None = None,
    ) -> None:
        self._settings = topology.defaults.settings(alpha, gamma, penalty, beam, max_active)
        self._space = SearchSpace(machine_of(network), topology, lm, boost, frame_shift)

    def decode(self, frames: Any) -> Hypothesis:
        """The best path for a whole utterance."""
        return self.nbest(frames, 1)[0]

    def nbest(self, frames: Any, n: int) -> list[Hypothesis]:
        """Up to n distinct word sequences, the best first."""
        stream = self.stream(n)
        stream.feed(frames)
        return stream.finish()

    def stream(self, nbest: int = 1) -> "Stream":
        """Starts an utterance whose frames will come in chunks."""
        return Stream(self, self._settings, nbest)


def space_of(decoder: Decoder) -> SearchSpace:
    return decoder._space  # noqa: SLF001


class Stream:
    """The search through one utterance. Its memory follows the active nodes and the words so far."""

    def __init__(self, decoder: Decoder, settings: Settings, nbest: int) -> None:
        self._trellis = Trellis(space_of(decoder), settings, nbest)
        self._read = space_of(decoder).new_reader()

    def feed(self, frames: Any) -> None:
        """Reads more frames. How an utterance is cut into chunks does not change the result."""
        self._trellis.search.advance(self._read(frames, False))

    def partial(self) -> Hypothesis:
        """The best path so far."""
        return self._trellis.partial()

    def finish(self) -> list[Hypothesis]:
        """The best complete paths. If no final state survives, the best partial path alone."""
        return self._trellis.finish()
