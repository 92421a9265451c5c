"""The decoder: a network, a topology and settings, shared by any number of searches."""

from typing import Any

from fst.language.boosts import Boost
from fst.networks.network import Network, machine_of
from fst.search.hypotheses import Hypothesis
from fst.search.settings import Settings
from fst.search.space import SearchSpace, build_space
from fst.search.topology import Topology
from fst.search.trellis import Trellis
from fst.search.wording import Wording
from lmtools.errors import OptionError
from lmtools.files.inputs import Source
from lmtools.models.model import Model


class Decoder:
    """Finds the words that cost least: gamma × acoustic + alpha × LM + penalty × words − boosts, in nats.

    `lm` is applied during the search, to a network built as a loop. With a model in place of the network,
    words are pronounced by `lexicon`, or else spelled in the tokens of a `Ctc`: any word, unless `closed`.
    `lm_unit` is "token" or "nemo" for a model of those tokens. `boost` is phrases, or a dictionary of their
    bonuses in nats. With `confidence`, each word of a result has one.
    Settings that are not given suit the topology. Threads may share a decoder.
    """

    def __init__(
        self,
        network: Network | Model,
        topology: Topology,
        *,
        lm: Model | None = None,
        alpha: float | None = None,
        gamma: float | None = None,
        penalty: float | None = None,
        beam: float | None = None,
        max_active: int | None = None,
        boost: Boost | None = None,
        frame_shift: float | None = None,
        lexicon: Source | None = None,
        closed: bool = False,
        unknown_cost: float | None = None,
        lm_unit: str = "word",
        confidence: bool = False,
    ) -> None:
        if not (isinstance(network, Network | Model) and isinstance(topology, Topology)):
            raise OptionError(
                "a Decoder takes what read_network or read_model gives, and a topology such as Ctc(tokens)"
            )
        net = machine_of(network) if isinstance(network, Network) else network
        self._space = build_space(net, topology, Wording(lexicon, closed, lm_unit), lm, boost, frame_shift)
        given = {
            "alpha": alpha,
            "gamma": gamma,
            "penalty": penalty,
            "beam": beam,
            "max_active": max_active,
            "unknown_cost": unknown_cost,
        }
        self._given = {name: value for name, value in given.items() if value is not None}
        self._settings = self._space.defaults.settings(**self._given)
        if confidence:
            self._settings = self._settings.with_lattice(None, True)

    def decode(self, frames: Any, *, boost: Boost | None = None) -> Hypothesis:
        """The best path for a whole utterance. `boost` comes on top of the decoder's own, for this call."""
        return self.nbest(frames, 1, boost=boost)[0]

    def nbest(self, frames: Any, n: int, *, boost: Boost | None = None) -> list[Hypothesis]:
        """Up to n distinct word sequences, the best first."""
        stream = self.stream(n, boost=boost)
        stream.feed(frames)
        return stream.finish()

    def lattice(self, frames: Any, beam: float | None = None, *, boost: Boost | None = None) -> Network:
        """An acyclic acceptor of the word sequences within `beam` of the best, by default half the search's beam."""
        space = self._space.boosted(boost)
        trellis = Trellis(space, self._settings.with_lattice(beam, False), 1)
        trellis.search.read(space.new_reader()(frames, False))
        trellis.finish()
        assert trellis.lattice
        return Network(trellis.lattice.acceptor())

    def stream(self, nbest: int = 1, *, boost: Boost | None = None) -> "Stream":
        """Starts an utterance whose frames will come in chunks."""
        return Stream(self, self._settings, nbest, boost)


def space_of(decoder: Decoder) -> SearchSpace:
    return decoder._space  # noqa: SLF001


def settings_given_to(decoder: Decoder) -> dict[str, float]:
    return decoder._given  # noqa: SLF001


class Stream:
    """The search through one utterance. Its memory follows the active nodes and the words so far."""

    def __init__(self, decoder: Decoder, settings: Settings, nbest: int, boost: Boost | None = None) -> None:
        space = space_of(decoder).boosted(boost)
        self._trellis, self._read = Trellis(space, settings, nbest), space.new_reader()

    def feed(self, frames: Any) -> None:
        """Reads more frames. How an utterance is cut into chunks does not change the result."""
        self._trellis.search.read(self._read(frames, False))

    def partial(self) -> Hypothesis:
        """The best path so far."""
        return self._trellis.partial()

    def finish(self) -> list[Hypothesis]:
        """The best complete paths. If no final state survives, the best partial path alone."""
        return self._trellis.finish()
