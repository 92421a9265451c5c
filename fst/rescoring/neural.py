"""A neural LM on the best word sequences of a lattice."""

import os
import re
from dataclasses import replace

import numpy as np

from fst.huggingface.causal_lm import CausalLm
from fst.lattices.determinization import Determinizer
from fst.lattices.lattice import Lattice, in_order
from fst.lattices.paths import best_path, words_on
from fst.lattices.pieces import joined, pieces_of
from lmtools.base.arrays import Array
from lmtools.base.progress import tracked
from lmtools.errors import OptionError
from lmtools.files.scripts import is_written_without_blanks

# benchmarks/rescoring.py finds little to choose near these: the best of its grid is 2% better.
# The scales are for a CTC model's letters or pieces.
USUAL_SHARE, NEURAL_ALPHA, NEURAL_PENALTY = 0.6, 1.2, 0.0
_SEQUENCES, _MOST_WORDS = 50, 40  # of a piece
_CONTEXT = 40  # words
_NO_TEXT = re.compile(r"<.*>|\[.*\]|!SIL")


class NeuralRescoring:
    """`share` is the model's part of the LM cost."""

    def __init__(self, model: CausalLm, share: float) -> None:
        self._model, self._share = model, share

    def with_scales(self, lattice: Lattice) -> Lattice:
        """A search that spells words gives its LM little weight. A neural LM bears more, as far as its share goes."""
        if lattice.unknown_cost is None:
            return lattice
        alpha = lattice.alpha + self._share * max(NEURAL_ALPHA * lattice.gamma - lattice.alpha, 0)
        penalty = lattice.penalty + self._share * (NEURAL_PENALTY * lattice.gamma - lattice.penalty)
        return replace(lattice, alpha=round(alpha, 6), penalty=round(penalty, 6))

    def rescored(self, lattice: Lattice) -> Lattice:
        """A list of a long recording would vary only a few of its words. So each piece has a list of its own.

        The best words of the pieces before it are its context.
        """
        pieces, heard, is_cased = list[Lattice](), list[str](), is_cased_in(lattice)
        cut = list(pieces_of(lattice, _MOST_WORDS))
        for piece in tracked(cut, "neural LM", "piece", len(cut)):
            piece, paths = Determinizer.of(piece).best(_SEQUENCES)
            texts = [as_text(words_on(piece, path)[0], is_cased) for path in paths]
            context = as_text(heard[-_CONTEXT:], is_cased)
            pieces.append(side_by_side(piece, paths, self._model.costs(texts, context), self._share))
            heard += words_on(pieces[-1], best_path(pieces[-1]))[0]
        return joined(pieces)


def neural_rescoring(
    name: str | os.PathLike[str] | None, share: float | None, device: str | None
) -> NeuralRescoring | None:
    if name is None and (share is not None or device):
        raise OptionError("--hf-lm-weight and --device go with --hf-lm")
    if share is not None and not 0 <= share <= 1:
        raise OptionError("the weight of a neural LM is its share, from 0 to 1")
    return None if name is None else NeuralRescoring(CausalLm(name, device), USUAL_SHARE if share is None else share)


def is_cased_in(lattice: Lattice) -> bool:
    words = [word for word in lattice.words.values() if not _NO_TEXT.fullmatch(word)]
    return not "".join(words).isupper() and any(word != word.lower() for word in words)


def as_text(words: list[str], is_cased: bool) -> str:
    """As the model has seen text: not in capitals, and without <unk> or [noise]. It may start within a sentence."""
    spoken = (word for word in words if not _NO_TEXT.fullmatch(word))
    text = "".join(word if is_written_without_blanks(word[:1]) else f" {word}" for word in spoken)
    return text if is_cased else text.lower()


def side_by_side(lattice: Lattice, paths: list[Array], costs: Array, share: float) -> Lattice:
    """A lattice of just these paths, in whose LM cost the `costs` have their share."""
    sizes = np.array(list(map(len, paths)))
    arcs, ends = lattice.arcs.take(np.concatenate(paths)), sizes.cumsum()
    arcs["source"], arcs["target"] = np.arange(len(arcs)), np.arange(len(arcs)) + 1
    arcs["source"][ends - sizes], arcs["target"][ends - 1] = 0, len(arcs)
    arcs["lm"] *= 1 - share
    arcs["lm"][ends - 1] += share * costs
    return replace(lattice, arcs=in_order(arcs, 0, len(arcs)))
