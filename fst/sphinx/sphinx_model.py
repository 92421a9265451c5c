"""A Sphinx acoustic model's transition matrices and Gaussian mixtures."""

import os
import re
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from fst.sphinx.model_definition import ModelDefinition, model_folder
from lmtools.base.arrays import Array
from lmtools.errors import InputError
from lmtools.files.binary_reader import Cursor
from lmtools.files.inputs import open_bytes
from lmtools.files.text import open_text

_NUMBER = r"[1-9][0-9]*(\.[0-9]*)?([eE]\+?0?[0-9])?"
_VARIANCE_FLOOR, _WEIGHT_FLOOR = 1e-4, 1e-7
_WEIGHT_STEP = 1024 * np.log(1.0001)  # nats from one level of mixture weight to the next


class Mixtures(NamedTuple):
    means: Array  # codebook, dimension, Gaussian
    precisions: Array  # 1 / (2 variance)
    constants: Array  # codebook, stream, Gaussian: the log of each Gaussian's normalizer
    # Stream, Gaussian, senone: an index into `levels`. So the senones of a codebook share their lines of the cache.
    weights: Array
    levels: Array
    codebooks: Array  # of each senone
    stream_starts: Array


class SphinxModel:
    def __init__(self, model: str | os.PathLike[str]) -> None:
        self.folder = model_folder(model)
        self.definition = ModelDefinition(self.folder)
        settings = self.folder / "feat.params"
        self.settings = _read_settings(settings) if settings.exists() else {}
        supported = {"feat": "1s_c_d_dd", "agc": "none", "varnorm": "no", "svspec": "0-12/13-25/26-38"}
        for name, value in supported.items():
            if self.settings.get(name, value) != value:
                raise InputError(f"{self.folder}: it has -{name} {self.settings[name]}; only {value} is supported")
        if (self.folder / "feature_transform").exists():
            raise InputError(f"{self.folder}: models with a feature_transform are not supported")

    @cached_property
    def transition_costs(self) -> Array:
        """By matrix, state and next state, the last of which is the exit. The file holds counts."""
        cursor = _open_parameters(self.folder / "transition_matrices")
        counts = _read_table(cursor)
        states = self.definition.sequences.shape[1]
        cursor.check(counts.shape[1:] == (states, states + 1) and counts.sum(axis=2).all())
        cursor.check(self.definition.phones["matrix"].view(np.uint32).max() < len(counts))
        with np.errstate(divide="ignore"):
            costs: Array = -np.log(counts / counts.sum(axis=2, keepdims=True))
        return costs

    @cached_property
    def mixtures(self) -> Mixtures:
        means, starts = _read_gaussians(self.folder / "means")
        variances = np.maximum(_read_gaussians(self.folder / "variances")[0], _VARIANCE_FLOOR)
        weights, definition = self._read_weights(), self.definition
        senones = len(weights)
        fits = variances.shape == means.shape and weights.shape[1:] == (len(starts) - 1, means.shape[2])
        if not fits or definition.sequences.max() >= senones or len(means) not in (1, senones, len(definition.names)):
            raise InputError(f"{self.folder}: its files disagree in size; are they all of one model?")
        # One codebook for each senone, one for all, or one for each base phone.
        codebooks = np.arange(senones, dtype=np.int32) * (len(means) == senones)
        if len(means) not in (1, senones):
            codebooks[definition.sequences[definition.phones["sequence"]]] = definition.base_phones()[:, None]
        constants = np.add.reduceat(-0.5 * np.log(2 * np.pi * variances), starts[:-1], axis=1)
        return Mixtures(
            _padded(means, 0),
            _padded(0.5 / variances, 0),
            _padded(constants, -np.inf),
            np.ascontiguousarray(_padded(weights, 0, np.uint8).transpose(1, 2, 0)),
            np.exp(-_WEIGHT_STEP * np.arange(256)).astype(np.float32),
            codebooks,
            starts,
        )

    def _read_weights(self) -> Array:
        if not (self.folder / "sendump").exists():
            counts = _read_table(_open_parameters(self.folder / "mixture_weights"))
            weights = counts / np.maximum(counts.sum(axis=2, keepdims=True), 1e-30)
            levels: Array = np.rint(-np.log(np.maximum(weights, _WEIGHT_FLOOR)) / _WEIGHT_STEP)
            return levels
        cursor = _open(self.folder / "sendump")
        if bytes(cursor.data[:2]) == b"\0\0":
            cursor.byte_order = ">"
        while size := cursor.int32():
            line = bytes(cursor.take(size))
            if line.startswith(b"cluster_count") and line.strip(b"\0").split()[-1] != b"0":
                raise InputError(f"{cursor.name}: clustered mixture weights are not supported")
        gaussians, senones = cursor.unpack("ii")
        size = len(cursor.data) - cursor.at
        cursor.check(gaussians > 0 and senones > 0 and size % (gaussians * senones) == 0)
        return cursor.array(np.uint8, size).reshape(-1, gaussians, senones).transpose(2, 0, 1)


def _read_settings(path: Path) -> dict[str, str]:
    """Pairs of `-name value`, on any number of lines."""
    with open_text(path, "feature settings") as text:
        fields = [field for _, row in text.rows() if not row[0].startswith("#") for field in row]
        settings = {name[1:]: value for name, value in pairwise(fields) if re.match("-[a-z]", name)}
        for name, pattern in (("samprate", _NUMBER), ("frate", _NUMBER), ("ncep", r"[1-9][0-9]*")):
            if not re.fullmatch(pattern, settings.get(name, "1")):
                raise text.error(None, f"-{name} must be a number, at least 1")
    return settings


def _padded(array: Array, value: float, dtype: DTypeLike = np.float32) -> Array:
    """The kernel takes Gaussians 16 at a time."""
    padded = np.pad(array, [(0, 0), (0, 0), (0, -array.shape[2] % 16)], constant_values=value)
    return np.ascontiguousarray(padded, dtype)


def _open(path: Path) -> Cursor:
    with open_bytes(path) as stream:
        return Cursor(stream.read(), stream.name)


def _open_parameters(path: Path) -> Cursor:
    """Skips the text header, and takes the byte order from the number after it."""
    cursor = _open(path)
    end = bytes(cursor.data[:65536]).find(b"endhdr\n")
    cursor.check(end >= 0)
    cursor.take(end + 7)
    cursor.byte_order = "<" if cursor.int32() == 0x11223344 else ">"
    return cursor


def _read_table(cursor: Cursor) -> Array:
    *shape, size = cursor.unpack("4i")
    cursor.check(min(shape) > 0 and size == shape[0] * shape[1] * shape[2])
    return cursor.array(np.float32, size).reshape(shape)


def _read_gaussians(path: Path) -> tuple[Array, Array]:
    """Values by codebook, dimension and Gaussian, and the dimension at which each stream starts."""
    cursor = _open_parameters(path)
    codebooks, streams, gaussians = cursor.unpack("3i")
    starts = np.r_[0, np.cumsum(cursor.array(np.int32, streams))].astype(np.int32)
    size = cursor.int32()
    cursor.check(min(codebooks, streams, gaussians, *np.diff(starts)) > 0)
    cursor.check(size == codebooks * gaussians * int(starts[-1]))
    parts = np.split(cursor.array(np.float32, size).reshape(codebooks, -1), starts[1:-1] * gaussians, axis=1)
    return np.concatenate([part.reshape(codebooks, gaussians, -1) for part in parts], 2).transpose(0, 2, 1), starts
