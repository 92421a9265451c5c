from lmtools.base.arrays import Array
from lmtools.kernels.query import Query

def row_totals(tokens: Array, logprobs: Array, first: Array, query: Query, zero: float) -> Array: ...
def print_rows(
    labels: list[bytes], kinds: bytes, values: Array, as_json: bool, data: bytes, spans: Array, first: Array
) -> Array: ...
