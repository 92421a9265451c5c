"""Lattices of a real triphone system, with Kaldi's programs as the oracle."""

import json
from pathlib import Path

import pytest
from helpers import needs, run, sh

import lmtools

kaldi = needs("lattice-best-path")
NAMES = "awk 'NR == FNR { name[$2] = $1; next } { for (i = 2; i <= NF; i++) $i = name[$i]; print }' lang/words.txt -"


@pytest.fixture(autouse=True)
def system(data, own_folder):
    for path in (data / "kaldi-an4").iterdir():
        Path(path.name).symlink_to(path)
    sh("zcat < lat.1.gz > lat")


def best_by_kaldi(lattices, weight):
    return sh(f"lattice-best-path --lm-scale={weight} '{lattices}' ark,t:- | {NAMES}")


def test_the_errors_at_each_weight_and_the_oracles():
    swept = run("sweep none . --lang lang --ref text --alpha 7:17 --gamma 1")
    rows = [line.split("\t") for line in swept.out.splitlines()]
    assert "best: --alpha 16" in swept.err and "edge of the grid in alpha" in swept.err  # 17 ties
    assert [int(row[4]) for row in rows[1:]] == [205, 193, 177, 162, 153, 140, 139, 139, 137, 132, 132]
    assert json.loads(sh("rescore none lat --lang lang --oracle text | score --json text"))["errors"] == 52


def test_word_times_are_those_of_lattice_align_words():
    command = "rescore none lat --words lang/words.txt --alpha 12 --gamma 1 --format ctm"
    for phones in ("phones.txt", "phones/word_boundary.int"):
        assert sh(f"{command} --kaldi final.mdl --phones lang/{phones}") == Path("kaldi.ctm").read_text()
    assert "--kaldi" in run(command).err
    through = sh(
        "rescore none lat --lang lang --kaldi final.mdl --format slf | rescore none --alpha 12 --gamma 1 --format ctm"
    )
    assert through == Path("kaldi.ctm").read_text()


@kaldi
@pytest.mark.parametrize(
    "form", ["ark,t:in", "--write-compact=false ark:in", "--write-compact=false ark,t:in", "ark,scp:x,in"]
)
def test_every_form_has_kaldis_best_path(form):
    *flag, target = form.split()
    sh(f"lattice-copy {''.join(flag)} ark:lat {target}")
    assert sh("rescore none in --lang lang --alpha 8.5 --gamma 1") == best_by_kaldi("ark:lat", 8.5)
    assert (
        sh("rescore none in --lang lang --kaldi final.mdl --alpha 12 --gamma 1 --format ctm")
        == Path("kaldi.ctm").read_text()
    )


@kaldi
def test_a_lattice_that_was_never_determinized():
    sh(
        "latgen-faster-mapped --determinize-lattice=false --acoustic-scale=0.1 --beam=10 --lattice-beam=3 "
        "--allow-partial final.mdl HCLG.fst ark:loglikes.ark ark:raw"
    )
    assert sh("rescore none raw --lang lang --kaldi final.mdl") == best_by_kaldi("ark:raw", 10)


@kaldi
def test_minimum_risk_is_within_a_word_in_a_hundred():
    sh(f"lattice-mbr-decode --acoustic-scale=0.1 ark:lat ark,t:- | {NAMES} > theirs")
    sh("rescore none lat --lang lang --mbr > ours")
    assert lmtools.error_rate(*map(lmtools.read_transcripts, ("theirs", "ours"))).rate < 1


@kaldi
def test_another_lm_gives_the_words_of_lattice_lmrescore():
    sh("cut -d ' ' -f 2- text | estimate -q -n 3 -m witten-bell --vocab lang/words.txt > new")
    sh("arpa2fst new --words lang/words.txt --no-embed-symbols -o new.fst")
    old, new = (f"'fstproject --project_type=output {name} |'" for name in ("lang/G.fst", "new.fst"))
    sh(f"lattice-lmrescore --lm-scale=-1 ark:lat {old} ark:- | lattice-lmrescore ark:- {new} ark:out")
    for model in ("new.fst", "new"):
        assert sh(f"rescore {model} lat --old-lm lang/G.fst --lang lang") == best_by_kaldi("ark:out", 10)


@kaldi
@pytest.mark.parametrize("specifier", ["ark", "ark,t"])
def test_kaldi_takes_our_lattices_and_gives_our_words_and_times(specifier):
    command = "decode HCLG.fst loglikes.ark --kaldi final.mdl --words lang/words.txt --beam 11 --lattice-beam 4"
    ours = sh(f"{command} --phones lang/phones.txt --format ctm --lattices {specifier}:out")
    theirs = sh(
        "lattice-align-words lang/phones/word_boundary.int final.mdl ark:out ark:- | "
        "lattice-1best --acoustic-scale=0.1 ark:- ark:- | nbest-to-ctm ark:- - | "
        "awk 'NR == FNR { name[$2] = $1; next } { $5 = name[$5]; print }' lang/words.txt -"
    )
    assert theirs == ours
    assert sh("rescore none out --lang lang --kaldi final.mdl --format ctm") == ours
    sh(f"rescore none lat --lang lang --kaldi final.mdl --lattices {specifier}:again")
    assert best_by_kaldi("ark:again", 13) == best_by_kaldi("ark:lat", 13)
