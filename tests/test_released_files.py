"""Files that a release wrote must open in every later one. Add a folder for a new format; never change one."""

import json

import numpy as np
import pytest
from helpers import ROOT, sh, written

import fst
import lmtools
from lmtools.reporting.tsv import read_table


@pytest.fixture(params=sorted((ROOT / "tests/released").iterdir()), ids=lambda path: path.name)
def release(request):
    return request.param


def test_counts_and_models(release):
    from_counts = lmtools.build_model(lmtools.discount(lmtools.read_counts(release / "counts"), "katz"))
    from_discounted = lmtools.build_model(lmtools.read_discounted(release / "discounted"))
    assert written(from_counts) == written(from_discounted) == written(lmtools.read_arpa(release / "lm.arpa"))


def test_networks(release):
    for arguments in (f"{release}/net.fst", f"{release}/loop.fst --lm {release}/lm.arpa"):
        path = json.loads(sh(f"echo u1 AH B IY | decode {arguments} --symbols --format jsonl"))
        assert path["words"] == [{"word": "a", "start": 0, "end": 1}, {"word": "b", "start": 1, "end": 3}]
    assert fst.Decoder(fst.read_network(release / "triphones.far"), fst.Hmm()).decode(np.zeros((20, 39))).final


def test_sweep_tables(release):
    assert [(row["alpha"], row["wer"]) for row in read_table(release / "sweep.tsv")] == [(1, 50), (2, 50)]
    assert "50.00" in sh(f"report {release}/sweep.tsv")
