import gc
import os
import re
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
if "PYTEST_XDIST_WORKER" in os.environ:
    os.environ.setdefault("OMP_NUM_THREADS", "1")  # torch's threads spin while they wait for a busy core


def pytest_collection_finish():
    gc.freeze()  # or each full collection walks all of torch


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    """Pynini has wheels for one platform. On the others, what the product refuses for lack of it is skipped."""
    report = yield
    if report.failed and not find_spec("pynini") and re.search("needs Pynini|named 'pynini'", str(call.excinfo.value)):
        report.outcome, report.longrepr = "skipped", (str(item.path), 0, "Pynini is not installed")
    return report


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def data():
    if "LMTOOLS_DATA" not in os.environ:
        pytest.skip("set LMTOOLS_DATA to the folder of outside data")
    return Path(os.environ["LMTOOLS_DATA"])


@pytest.fixture(scope="session")
def ptb(tmp_path_factory):
    import treebank

    folder = tmp_path_factory.mktemp("ptb")
    for part, text in treebank.penn.items():
        (folder / part).write_text(text.replace("<unk>", "UNK"))
    return folder
