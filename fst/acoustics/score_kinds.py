"""Checks a matrix of scores, and turns probabilities or logits into logs."""

from typing import Any

import numpy as np

from lmtools.base.arrays import Array
from lmtools.errors import InputError

KINDS = ("auto", "log", "prob", "logits")

_TOLERANCE = 0.05  # half-precision rows miss one by about 0.01
_BLOCK = 1 << 18  # scores


def _log_sums(matrix: Array, axis: int) -> Array:
    peaks = matrix.max(axis=axis, keepdims=True)
    peaks[peaks == -np.inf] = 0
    # In single precision, NumPy's exp and log differ in the last bit from one processor to another.
    with np.errstate(divide="ignore"):
        sums: Array = peaks + np.log(np.exp(matrix - peaks, dtype=np.float64).sum(axis=axis, keepdims=True))
    return sums


def _normalized_as(matrix: Array, axis: int) -> str | None:
    """Whether the matrix holds probabilities, or their logs, along an axis. A sample decides."""
    sample = matrix[:32] if axis == 1 else matrix[:, :32]
    if sample.min() >= 0 and np.abs(sample.sum(axis=axis) - 1).max() < _TOLERANCE:
        return "prob"
    return "log" if np.abs(_log_sums(sample, axis)).max() < _TOLERANCE else None


def as_array(values: Any) -> Array:
    """Also takes a PyTorch tensor that has a gradient, is on a GPU, or is of a type that NumPy lacks."""
    if hasattr(values, "detach"):
        values = values.detach().cpu()
        values = values.float() if "bfloat" in str(values.dtype) else values
    return np.asarray(values)


def as_matrix(scores: object) -> Array:
    try:
        matrix = as_array(scores).astype(np.float32, copy=False)
    except (TypeError, ValueError) as error:
        raise InputError(f"the scores are not a matrix of numbers ({error})") from None
    if matrix.ndim == 3 and 1 in matrix.shape[:2]:
        matrix = matrix[0] if len(matrix) == 1 else matrix[:, 0]  # a batch of one
    if matrix.ndim != 2:
        raise InputError(f"the scores have the shape {matrix.shape}; expected one utterance's frames by columns")
    return matrix


def checked_matrix(scores: Array, columns: int, exact: bool, what: str) -> Array:
    """A float32 matrix of frames by at least, or exactly, so many columns."""
    matrix = as_matrix(scores)
    if not len(matrix):
        return np.empty((0, columns), np.float32)
    if not matrix.max(initial=0) < np.inf:
        frame = int((~(matrix < np.inf)).any(axis=1).argmax())
        raise InputError(f"frame {frame} has a NaN or infinite score; check the model that wrote it")
    rows, width = matrix.shape
    if width < columns or (exact and width != columns):
        advice = "the matrix looks transposed: frames must be rows" if rows == columns else "are they of one model?"
        raise InputError(f"the scores have {width} columns, but there are {columns} {what}; {advice}")
    if min(rows, width) > 2 and rows >= columns and _normalized_as(matrix, 0) and not _normalized_as(matrix, 1):
        raise InputError("the columns sum to one and the rows do not, so the matrix is transposed")
    return matrix


def tell_kind(matrix: Array, otherwise: str) -> str:
    return _normalized_as(matrix, 1) or otherwise


def as_logs(matrix: Array, kind: str) -> Array:
    if kind == "prob":
        if matrix.min(initial=0) < 0:
            raise InputError("a probability is negative; are these scores logs?")
        # A probability that underflowed is small, not impossible.
        matrix = np.log(np.maximum(matrix, np.finfo(np.float32).tiny), dtype=np.float64)
    elif kind == "logits":
        sums = np.concatenate([_log_sums(rows, 1) for rows in np.array_split(matrix, matrix.size // _BLOCK + 1)])
        matrix = matrix - np.nan_to_num(sums, neginf=0).astype(np.float32)
    return np.require(matrix, np.float32, ["C", "W", "A"])
