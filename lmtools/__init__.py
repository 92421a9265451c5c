"""N-gram models: counting, smoothing, ARPA files, perplexity and error rates. See `fst` for decoding."""

import sys
from typing import TYPE_CHECKING

from lmtools.base.lazy import lazy_exports
from lmtools.base.old_imports import OldModules

__version__ = "1.3.0"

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
    "mixture",
    "normalize_text",
    "perplexity",
    "prune",
    "read_arpa",
    "read_counts",
    "read_discounted",
    "read_model",
    "read_transcripts",
    "restore_text",
    "tune",
    "write_report",
    "write_transcripts",
]

sys.meta_path.append(OldModules())

if TYPE_CHECKING:
    from lmtools.counts.counts import Counts, count, merge_counts, read_counts
    from lmtools.documents.normalizing import normalize_text
    from lmtools.error_rates.rates import ErrorRate
    from lmtools.error_rates.scoring import error_rate
    from lmtools.errors import InputError, OptionError
    from lmtools.models.arpa.reader import read_arpa
    from lmtools.models.checking import Normalization, check_model
    from lmtools.models.mixing import mix
    from lmtools.models.mixture import fit_weights, mixture
    from lmtools.models.model import Model
    from lmtools.models.perplexity import Perplexity, perplexity
    from lmtools.models.pruning import prune
    from lmtools.models.reading import read_model
    from lmtools.reporting.pages import write_report
    from lmtools.smoothing.discounted import DiscountedCounts, read_discounted
    from lmtools.smoothing.discounting import discount
    from lmtools.smoothing.estimation import estimate
    from lmtools.smoothing.to_model import build_model
    from lmtools.smoothing.tuning import tune
    from lmtools.transcripts.reading import read_transcripts
    from lmtools.transcripts.restoring import restore_text
    from lmtools.transcripts.writing import write_transcripts
else:
    __getattr__ = lazy_exports(
        __name__,
        {
            "models.arpa.reader": "read_arpa",
            "smoothing.to_model": "build_model",
            "counts.counts": "Counts count merge_counts read_counts",
            "smoothing.discounted": "DiscountedCounts read_discounted",
            "documents.normalizing": "normalize_text",
            "transcripts.restoring": "restore_text",
            "error_rates.rates": "ErrorRate",
            "error_rates.scoring": "error_rate",
            "errors": "InputError OptionError",
            "smoothing.estimation": "estimate",
            "models.mixing": "mix",
            "models.mixture": "fit_weights mixture",
            "models.model": "Model",
            "models.checking": "Normalization check_model",
            "models.pruning": "prune",
            "models.reading": "read_model",
            "reporting.pages": "write_report",
            "models.perplexity": "Perplexity perplexity",
            "smoothing.discounting": "discount",
            "smoothing.tuning": "tune",
            "transcripts.reading": "read_transcripts",
            "transcripts.writing": "write_transcripts",
        },
    )
