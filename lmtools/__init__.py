"""N-gram models: counting, smoothing, ARPA files, perplexity and error rates. See `fst` for decoding."""

from typing import TYPE_CHECKING

from lmtools.lazy import lazy_exports

__version__ = "1.0.0"

__all__ = [
    "Counts",
    "DiscountedCounts",
    "ErrorRate",
    "InputError",
    "Model",
    "Normalization",
    "OptionError",
    "Perplexity",
    "build_model",
    "check_model",
    "count",
    "discount",
    "error_rate",
    "estimate",
    "fit_weights",
    "merge_counts",
    "mix",
    "perplexity",
    "prune",
    "read_arpa",
    "read_counts",
    "read_discounted",
    "read_transcripts",
    "tune",
    "write_report",
]

if TYPE_CHECKING:
    from lmtools.arpa_reader import read_arpa
    from lmtools.building import build_model
    from lmtools.counts import Counts, count, merge_counts, read_counts
    from lmtools.discounted import DiscountedCounts, read_discounted
    from lmtools.error_rates import ErrorRate, error_rate
    from lmtools.errors import InputError, OptionError
    from lmtools.estimation import estimate
    from lmtools.mixing import fit_weights, mix
    from lmtools.model import Model
    from lmtools.normalization import Normalization, check_model
    from lmtools.pruning import prune
    from lmtools.reporting.pages import write_report
    from lmtools.scoring import Perplexity, perplexity
    from lmtools.smoothing.discounting import discount
    from lmtools.smoothing.tuning import tune
    from lmtools.transcripts import read_transcripts
else:
    __getattr__ = lazy_exports(
        __name__,
        {
            "arpa_reader": "read_arpa",
            "building": "build_model",
            "counts": "Counts count merge_counts read_counts",
            "discounted": "DiscountedCounts read_discounted",
            "error_rates": "ErrorRate error_rate",
            "errors": "InputError OptionError",
            "estimation": "estimate",
            "mixing": "fit_weights mix",
            "model": "Model",
            "normalization": "Normalization check_model",
            "pruning": "prune",
            "reporting.pages": "write_report",
            "scoring": "Perplexity perplexity",
            "smoothing.discounting": "discount",
            "smoothing.tuning": "tune",
            "transcripts": "read_transcripts",
        },
    )
