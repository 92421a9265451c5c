"""The commands' conventions, the layout, the manual pages and the examples in the docs."""

import ast
import doctest
import graphlib
import re
import runpy
import sys
from pathlib import Path
from unittest import mock

import pytest
from helpers import ROOT, TEXT, run, sh, write

import fst
import lmtools
from lmtools.__main__ import COMMANDS
from lmtools.smoothing.methods import METHODS

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("name", COMMANDS)
def test_help_has_an_example_and_loads_no_heavy_library(name):
    result = run(f"PYTHONPROFILEIMPORTTIME=1 {name} -h")
    assert "Example:" in result.out
    assert "numpy" not in result.err


def test_version_and_dispatch():
    assert lmtools.__version__ in sh("decode --version")
    assert sh(f"lmtools count {write('text', TEXT)}") == sh("count text") == sh("python -m lmtools count text")
    assert sorted(path.name for path in (ROOT / "bin").iterdir()) == sorted(["lmtools", *COMMANDS])


@pytest.mark.parametrize(
    "command",
    [
        "count -n 0 text",
        "count -n 65 text",
        "count --memory lots",
        "discount -m x",
        "count --encoding x text",
        "prune-arpa",
        "perplexity - -",
        "decode n --symbols --hmm en-us",
        "decode n --beam 1 --beam-factor 0.5",
        "sweep n i --ref r --alpha 3:1",
        "decode n --gamma 0",
        "lmtools nonesuch",
    ],
)
def test_bad_usage_is_one_line_and_status_2(command):
    write("text", TEXT)
    assert run(command, status=2).err.count("\n") == 1


@pytest.mark.parametrize(
    ("command", "status", "advice"),
    [
        ("estimate -o 5 text", 0, "-n 5"),
        ("count -o 2 text", 0, "-n 2"),
        ("estimate --prune 0 0 1 text", 2, "--cutoff 0,0,1"),
        ("count -S 1G text", 2, "--memory"),
        ("estimate --cutoff 0 0 1 text", 1, "--cutoff 0,0,1"),
        ("estimate --cutoff 011 text", 0, "--cutoff 0,1,1"),
        ("count text | discount --cutoff 01", 0, "--cutoff 0,1"),
    ],
)
def test_lmplzs_habits_are_pointed_out(command, status, advice):
    write("text", TEXT)
    assert advice in run(command, status).err


def test_warnings_are_capped_with_a_total():
    for number in range(30):
        write(f"{number}.counts", "a\t1")
    assert run("merge-counts *.counts").err.splitlines()[20:] == ["merge-counts: 30 warnings in all; -v shows each"]
    assert run("merge-counts -q *.counts").err == ""


def test_dask_and_pynini_load_only_where_needed():
    imports = run(f"PYTHONPROFILEIMPORTTIME=1 count {write('text', TEXT)}").err
    assert not re.search(r"dask|distributed|pywrapfst|pynini| fst", imports)


def test_without_pynini_all_works_that_does_not_compose(monkeypatch):
    runpy.run_path(str(ROOT / "tests/support/example_files.py"))
    for module in ("pynini", "pywrapfst"):
        write(f"{module}.py", "raise ImportError('not here')")
    monkeypatch.setenv("PYTHONPATH", ".")
    sh("estimate train.txt > lm; arpa2fst lm > G; align ref.txt wav.scp --hmm en-us")
    assert sh("decode lm logits --ctc vocab.json --lattices out.far") == "u1 the cat\n"
    for command in ("compose-lexicon lexicon.txt G", "decode lm wav.scp --hmm en-us"):
        assert "conda install -c conda-forge pynini" in run(command, status=1).err


@pytest.mark.parametrize(
    ("module", "extra", "topology"), [("pocketsphinx", "audio", "Hmm"), ("transformers", "neural", "HfModel")]
)
def test_a_missing_extra_is_named(monkeypatch, module, extra, topology):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(lmtools.InputError, match=rf"pip install .*\[{extra}\]"):
        getattr(fst, topology)("en-us")


def test_completion():
    assert "_COMPOSE_LEXICON_COMPLETE" in sh("lmtools --completion bash")
    assert "--method" in sh("_DISCOUNT_COMPLETE=bash_complete COMP_WORDS='discount --met' COMP_CWORD=1 discount")


def layers():
    """The rank of each folder in the table of docs/architecture.md. All of lmtools lies below all of fst."""
    rows = re.findall(r"(?m)^\| (.*) \| (.*) \|$", (ROOT / "docs/architecture.md").read_text().split("\n## ")[0])[2:]
    return {
        (package, name): (column, -row)
        for row, cells in enumerate(rows)
        for column, package in enumerate(["lmtools", "fst"])
        for name in re.findall(r"`(\w+)(?:/|\.py)`", cells[column])
    }


def test_imports_go_down_the_layers_and_form_no_circle():
    ranks, modules, folders = layers(), {}, {}
    for path in [
        p for package in ("lmtools", "fst") for p in ROOT.glob(f"{package}/*/**/*.p[xy]*") if p.suffix != ".pyc"
    ]:
        names = set(re.findall(r"(?m)^ *(?:from|import) ((?:lmtools|fst|pynini|pywrapfst)\b[\w.]*)", path.read_text()))
        parts = path.relative_to(ROOT).with_suffix("").parts
        assert parts[0] == "fst" or all(name.startswith("lmtools") for name in names), path
        if path.suffix != ".pyi":
            modules.setdefault(".".join(parts), set()).update(names)
            below = {tuple(name.split(".")[:2]) for name in names if "." in name} - {parts[:2]}
            folders.setdefault(parts[:2], set()).update(below)
            assert all(ranks[folder] <= ranks[parts[:2]] for folder in below), path
    assert not any(re.search(r"(?m)^ *(from|import) (fst|pynini)", p.read_text()) for p in ROOT.glob("lmtools/*.py"))
    assert {package for package, _ in folders["fst", "language"]} == {"lmtools"}
    graphlib.TopologicalSorter(modules).prepare()
    graphlib.TopologicalSorter(folders).prepare()


@pytest.mark.parametrize("package", ["lmtools", "fst"])
def test_modules_live_in_folders_that_say_what_they_hold(package):
    assert len(list(ROOT.glob(f"{package}/*.py"))) <= 4
    for folder in {path.parent for path in ROOT.glob(f"{package}/**/*.py")}:
        assert ast.get_docstring(ast.parse((folder / "__init__.py").read_text())), folder


@pytest.mark.parametrize("package", [lmtools, fst])
def test_the_public_names_exist_and_are_documented(package):
    manual = (ROOT / "docs/python.md").read_text()
    for name in package.__all__:
        assert getattr(package, name).__doc__
        assert re.search(rf"`{name}\b", manual), name


def test_the_manual_pages_are_current():
    pages = runpy.run_path(str(ROOT / "man/generate.py"))["pages"]()
    assert {path.name: path.read_text() for path in ROOT.glob("man/*.[157]")} == pages, "run make man"


def assert_prints_what_is_shown(session):
    """… stands for any text. Neural models and make's targets take too long, and have tests of their own."""
    if re.search(r"--hf-model|^\$ (make|pip) ", session, re.MULTILINE):
        return
    for command, shown in re.findall(r"(?ms)^\$ (.*?[^\\])\n(.*?)(?=^\$ |\Z)", session):
        printed = sh(f"{{ {command}\n}} 2>&1").expandtabs()
        pattern = ".*".join(map(re.escape, re.sub(r"…\n(?!\Z)", "…", shown.rstrip() + "\n").rstrip().split("…")))
        assert re.fullmatch(pattern, printed.rstrip(), re.DOTALL), f"$ {command}\n{printed}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
@mock.patch.dict(METHODS)
def test_examples_run_and_links_lead_somewhere(page):
    """Blocks marked console, sh, python, pycon or make run in turn, on made-up files of the names that the docs use."""
    text = page.read_text()
    for link, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)", text):
        assert (target := page.parent / (link or page.name)).exists(), link
        headings = re.findall(r"(?m)^#+ (.*)", target.read_text().lower()) if anchor else [""]
        assert anchor in (re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings), (link, anchor)
    runpy.run_path(str(ROOT / "tests/support/example_files.py"))
    namespace = {}
    for language, code in re.findall(r"^```(console|sh|python|pycon|make)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        if language == "python":
            exec(code, namespace)
        elif language == "pycon" and "transformers" not in code:
            session = doctest.DocTestParser().get_doctest(code, {}, page.name, None, 0)
            session.globs = namespace
            assert not doctest.DocTestRunner().run(session, clear_globs=False).failed
        elif language == "console":
            assert_prints_what_is_shown(code)
        elif language == "make":
            Path("Makefile").write_text(code.replace("path/to/lmtools", str(ROOT)))
            sh("env -u MAKEFLAGS make -j2")
        elif language == "sh":
            sh(f"set -e\n{code}")


def test_kernels_pass_comparisons_by_address():
    """Cython would name the function's type as the template's, and libc++'s sort then crashes. GCC's does not."""
    calls = [call for p in ROOT.glob("[fl]*/**/*.pyx") for call in re.findall(r"\.end\(\), (&?\w+)\)", p.read_text())]
    assert calls and all(call.startswith("&") for call in calls)
