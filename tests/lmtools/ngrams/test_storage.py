from types import SimpleNamespace

import numpy as np
import pytest
from helpers import random_text, sh, stream, write, written

import lmtools
from lmtools.models.model import tables_of
from lmtools.ngrams import storage
from lmtools.ngrams.random_access import gather, scatter
from lmtools.ngrams.storage import DiskArray, Workspace
from lmtools.smoothing.methods import METHODS

TEXT = random_text(0, 700, [f"w{rank}" for rank in range(300)], longest=12)


def on_disk(values):
    column = DiskArray(0, values.dtype)
    column.append(values)
    return column


def test_gather_and_scatter_on_a_table_larger_than_memory():
    rng = np.random.default_rng(0)
    workspace, table, indices = Workspace(4096), rng.random(5000), rng.integers(0, 5000, 150_000)
    assert np.array_equal(gather(workspace, on_disk(table), on_disk(indices))[:], table[indices])
    sums = DiskArray(5000, np.int64)
    scatter(workspace, np.add, sums, on_disk(indices), on_disk(np.ones(len(indices), np.int8)))
    assert np.array_equal(sums[:], np.bincount(indices, minlength=5000))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("cutoff", [0, 1])
def test_disk_gives_the_same_bytes(method, cutoff):
    spilled = lmtools.estimate(stream(TEXT), 4, method, cutoff=cutoff, memory=20_000)
    assert isinstance(tables_of(spilled).trie.words[3], DiskArray)
    assert written(spilled) == written(lmtools.estimate(stream(TEXT), 4, method, cutoff=cutoff))


def test_each_stage_works_from_disk_on_shuffled_incomplete_counts():
    write("text", TEXT)
    stages = "count {0} text | awk 'NF == 4' | sort -R | discount {0} | tac | build-arpa {0}"
    assert sh(stages.format("--memory 20K")) == sh(stages.format("")) == sh("estimate text")


@pytest.mark.parametrize("flags", ["--memory 2M", "--jobs 1", "--jobs 5"])
def test_many_blocks_give_the_same_bytes(ptb, flags):
    expected = sh(f"estimate -n 4 -m katz --cutoff 0,0,1 {ptb}/test {ptb}/valid | cksum")
    pipeline = f"count -n 4 {flags} {ptb}/test {ptb}/valid | discount -m katz --cutoff 0,0,1 {flags}"
    assert sh(f"{pipeline} | build-arpa {flags} | cksum") == expected


def test_a_model_on_disk_can_be_queried():
    models = [lmtools.estimate(stream(TEXT), memory=memory) for memory in (20_000, None)]
    assert lmtools.perplexity(models[0], stream(TEXT)) == lmtools.perplexity(models[1], stream(TEXT))


def test_one_very_long_line():
    write("text", "ab cd " * 4_000_000)
    assert "ab cd ab\t3999999\n" in sh("count --memory 30M text")


@pytest.mark.parametrize("has_room", [True, False])
def test_a_budget_as_needed_grows_with_the_columns_if_files_have_room(monkeypatch, has_room):
    monkeypatch.setattr(storage, "default_memory", lambda: 1 << 30)
    monkeypatch.setattr(storage.shutil, "disk_usage", lambda _: SimpleNamespace(free=(1 << 30) - (not has_room)))
    workspace = Workspace(storage.AS_NEEDED)
    columns = [workspace.zeros(3_000_000, np.float64) for _ in range(2)]  # 40% of 80 MB holds one
    assert [isinstance(column, storage.DiskArray) for column in columns] == [False, has_room]
    workspace.expect(10_000_000)
    assert workspace.memory == (200_000_000 if has_room else 1 << 30)
    workspace.expect(10**9)
    assert workspace.memory == 1 << 30
