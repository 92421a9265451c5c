"""Recognition networks and the decoder. See `lmtools` for the language models."""

from typing import TYPE_CHECKING

from lmtools.base.lazy import lazy_exports

__all__ = [
    "Ctc",
    "Decoder",
    "Frames",
    "Hmm",
    "Hypothesis",
    "Kaldi",
    "Network",
    "Stream",
    "SymbolInput",
    "Word",
    "arpa_to_fst",
    "compose_context",
    "compose_lexicon",
    "optimize_net",
    "read_network",
]

if TYPE_CHECKING:
    from fst.network import Network, arpa_to_fst, compose_context, compose_lexicon, optimize_net, read_network
    from fst.search.decoder import Decoder, Stream
    from fst.search.hmm import Hmm
    from fst.search.hypotheses import Hypothesis, Word
    from fst.search.matrices import Ctc, Frames, Kaldi
    from fst.search.symbol_input import SymbolInput
else:
    __getattr__ = lazy_exports(
        __name__,
        {
            "network": "Network arpa_to_fst compose_context compose_lexicon optimize_net read_network",
            "search.decoder": "Decoder Stream",
            "search.hmm": "Hmm",
            "search.hypotheses": "Hypothesis Word",
            "search.matrices": "Ctc Frames Kaldi",
            "search.symbol_input": "SymbolInput",
        },
    )
