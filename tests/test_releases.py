"""What a release offered and wrote must work in every later one. Add a folder for a release; never change one."""

import importlib
import json
import re
import shutil
from pathlib import Path

import interface
import numpy as np
import pytest
import soundfile
from helpers import ROOT, sh, write, written

import fst
import lmtools
from fst.acoustics.utterances import InputOptions
from fst.kernels.scorers import Scorer
from fst.networks.composition import word_loop
from fst.networks.transcript import Pronouncer
from fst.search.settings import Settings
from fst.search.topology import Topology
from fst.search.units import Units
from lmtools.reporting.tsv import read_table

RELEASES = sorted((ROOT / "tests/released").iterdir())
MEASURED = ("seconds", "search_seconds", "rtf", "peak_memory_mb")
# Results that a later release corrected; CHANGELOG.md says why. A script or command has its new confidences, in order.
CORRECTED = json.loads((ROOT / "tests/corrected.json").read_text())


def promised(section):
    return [
        pytest.param(name, value, id=f"{release.name} {name}")
        for release in RELEASES
        for name, value in json.loads((release / "interface.json").read_text())[section].items()
    ]


def sessions():
    """Each `$ command` line of session.txt, with what the release printed for it."""
    return [
        pytest.param(release, *entry.split("\n", 1), id=f"{release.name} {entry.splitlines()[0]}")
        for release in RELEASES
        for entry in re.split(r"(?m)^\$ ", (release / "session.txt").read_text())[1:]
    ]


@pytest.fixture
def release():
    """The first one. The files of later formats are read in the sessions of the releases that brought them."""
    return RELEASES[0]


@pytest.mark.parametrize(("name", "old"), promised("commands"))
def test_commands_keep_their_arguments_and_flags(name, old):
    new = interface.command(name)
    for now, was in zip(new["arguments"], old["arguments"], strict=True):
        assert now in (was, {**was, "required": False})  # a script that gives it works as before
    for flag, was in old["options"].items():
        now = new["options"].pop(flag)
        assert set(was["choices"]) <= set(now["choices"]), flag
        assert now["takes"] == was["takes"] or (was["takes"], now["takes"]) == ("a value", "values"), flag
        assert {**now, "choices": was["choices"], "takes": was["takes"]} in (was, {**was, "required": False}), flag
    assert not any(option["required"] for option in new["options"].values())


def assert_takes_the_same_calls(old, new):
    """Parameters may be added if they are optional. A default may become None, to be chosen by the function."""
    (old_places, old_keywords), (new_places, new_keywords) = (
        [re.findall(r"(\w+)(=[^,]+)?", part) for part in text.partition("*")[::2]] for text in (old, new)
    )
    assert [name for name, _ in new_places[: len(old_places)]] == [name for name, _ in old_places]
    was, now = dict(old_places + old_keywords), dict(new_places + new_keywords)
    assert all(now[name] in (default, "=None") for name, default in was.items())
    assert all(now[name] for name in now.keys() - was.keys())


@pytest.mark.parametrize(("name", "old"), promised("names"))
def test_public_names_keep_their_homes_and_parameters(name, old):
    package, name = name.rsplit(".", 1)
    assert name in importlib.import_module(package).__all__
    thing = getattr(importlib.import_module(package), name)
    assert getattr(importlib.import_module(old["module"]), name) is thing
    new = interface.members(thing)
    for member, parameters in old["members"].items():
        assert (new[member] is None) == (parameters is None), member
        assert_takes_the_same_calls(parameters or "", new[member] or "")


def assert_holds(new, old):
    """JSON objects may gain keys."""
    if isinstance(old, dict):
        assert old.keys() <= new.keys()
        for key in old.keys() - MEASURED:
            assert_holds(new[key], old[key])
    elif isinstance(old, list):
        for pair in zip(new, old, strict=True):
            assert_holds(*pair)
    else:
        assert new == (pytest.approx(old, abs=1e-5) if isinstance(old, float) else old)


def corrected(printed, source):
    if source not in CORRECTED:
        return printed
    parts = re.split(r'(?m)(?<="confidence": )[\d.]+|(?<= )\d\.\d{4}$', printed)
    return "".join(part + value for part, value in zip(parts, [*CORRECTED[source].split(), ""], strict=True))


@pytest.mark.parametrize(("release", "command", "printed"), sessions())
def test_commands_print_what_they_did(release, command, printed):
    shutil.copytree(release, ".", dirs_exist_ok=True)
    printed = corrected(printed, f"{release.name} {command}")
    if printed.startswith("{"):
        assert_holds(*(list(map(json.loads, text.splitlines())) for text in (sh(command), printed)))
    else:
        assert sh(command) == printed


@pytest.mark.parametrize("release", RELEASES[1:], ids=lambda release: release.name)
def test_python_scripts_get_what_they_did(release):
    shutil.copytree(release, ".", dirs_exist_ok=True)
    printed = corrected(Path("calls.json").read_text(), f"{release.name} calls.py")
    assert_holds(json.loads(sh("python calls.py")), json.loads(printed))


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


def test_the_members_of_topologies_work_as_in_1_1(release):
    ctc, hmm, symbols = fst.Ctc(["<pad>", "|", "AH", "B", "IY"]), fst.Hmm(), fst.SymbolInput()
    assert [each.can_align for each in (ctc, hmm, symbols, fst.Frames())] == [True, True, False, False]
    assert [each.lexicon(release / "lexicon", None).options.silence for each in (ctc, hmm)] == ["|", "SIL"]
    (line,) = symbols.utterances(write("lines", "u1 AH B\n"), InputOptions())
    assert (line.id, line.load()) == ("u1", ["AH", "B"])
    soundfile.write("u2.wav", np.zeros(1600), 16000)
    assert [(each.id, hmm.frames(each.load()).shape[1]) for each in hmm.utterances("u2.wav", InputOptions())] == [
        ("u2", 39)
    ]
    lexicon = hmm.lexicon(release / "lexicon", None)
    transcript = Pronouncer(lexicon).transcript(["b"], False)
    for machine in (hmm.prepared(word_loop(lexicon, None)), hmm.in_context(transcript.machine)):
        assert any(name.count("/") == 2 for name in machine.input_table().labels)  # a triphone


class Parity(Topology):
    """Written as docs/architecture.md tells. A frame is a number, and an arc is `even` or `odd`."""

    defaults = Settings(alpha=1, gamma=1, beam=50, max_active=100, frame_shift=0.5)

    def units(self, machine):
        table = machine.input_table()
        columns = np.full(table.end, -1)
        columns[[table.labels["even"], table.labels["odd"]]] = 0, 1
        return Units.of_single_frames(columns, np.zeros(table.end, bool), None)

    def reader(self, inputs, units):
        return lambda frames, is_shared: Scorer(np.log(np.float32([[0.9, 0.1], [0.1, 0.9]]))[np.mod(frames, 2)])


def test_a_topology_of_ones_own():
    decoder = fst.Decoder(fst.read_network(write("net", "0 0 odd odd\n0 0 even even\n0\n")), Parity())
    best = decoder.decode([3, 4, 6])
    assert [(word.word, word.start) for word in best.words] == [("odd", 0), ("even", 0.5), ("even", 1)]
    assert best.cost == pytest.approx(-3 * np.log(0.9))
    (stream := decoder.stream()).feed([3])
    assert stream.finish()[0].text == "odd"
    assert fst.sweep(decoder, {"u": [3, 4]}, {"u": "odd odd"})[0]["errors"] == 1
