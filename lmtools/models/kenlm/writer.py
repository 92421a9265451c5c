"""Writes KenLM's files."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lmtools.base.arrays import Array
from lmtools.errors import OptionError, log
from lmtools.files.outputs import Target, open_output
from lmtools.models.kenlm import layout
from lmtools.models.kenlm.listing import Listing
from lmtools.models.kenlm.probing import probing_parts
from lmtools.models.kenlm.trie import trie_parts
from lmtools.models.tables import ModelTables

_KENLMS_ORDERS = 6


@dataclass(frozen=True)
class KenlmFormat:
    layout: str = "probing"
    quantize: int | None = None
    compress_pointers: bool = False

    def __post_init__(self) -> None:
        if self.layout not in ("probing", "trie"):
            raise OptionError(f"the layout is probing or trie, not '{self.layout}'")
        if self.layout != "trie" and (self.quantize is not None or self.compress_pointers):
            raise OptionError("only the layout trie can be quantized or have its pointers compressed")
        if self.quantize is not None and not 2 <= self.quantize <= layout.MOST_QUANTIZER_BITS:
            raise OptionError(f"quantize to from 2 to {layout.MOST_QUANTIZER_BITS} bits, not {self.quantize}")


def _parts(listing: Listing, form: KenlmFormat) -> Iterator[Array]:
    is_trie = form.layout == "trie"
    yield from trie_parts(listing, form.quantize, form.compress_pointers) if is_trie else probing_parts(listing)
    yield np.frombuffer(listing.spellings, np.uint8)


def write_kenlm(listing: Listing, target: Target, form: KenlmFormat) -> None:
    if listing.order > _KENLMS_ORDERS:
        log.warning(f"KenLM loads this model only if it was built with KENLM_MAX_ORDER={listing.order} or more")
    with open_output(target) as output:
        for part in _parts(listing, form):
            output.write(part.data)
            del part  # before the next is made


def probing_bytes(model: ModelTables) -> memoryview:
    return np.concatenate(list(_parts(Listing(model), KenlmFormat()))).data
