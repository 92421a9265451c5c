"""`rescore`, and lattices in `decode` and `sweep`."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import TEXT, refusal, run, sh, write
from networks import LETTERS, said

DECODE = "in.npz --ctc vocab"


@pytest.fixture(autouse=True)
def files(own_folder):
    write("text", TEXT), write("vocab", "\n".join(LETTERS)), write("ref", "u1 the cat sat\nu2 a dog ran\n")
    sh("estimate -q text -o lm")
    np.savez("in.npz", u1=said("the|cot|sat", doubts=[(5, "a", 1)]), u2=said("a|dog|ran", doubts=[(3, "i", 2)]))
    sh(f"decode none {DECODE} --format slf -o first.slf")


def test_a_pipe_gives_what_one_pass_with_the_model_does():
    assert sh("rescore none first.slf") == "u1 the cot sat\nu2 a dog ran\n"
    for flags in ("--format ctm", "--nbest 2", "--format srt -o subtitles && cat subtitles/*"):
        assert sh(f"rescore lm --penalty -1 < first.slf {flags}") == sh(f"decode lm {DECODE} {flags}")
    ours, theirs = (
        json.loads(sh(f"{c} --format jsonl | sed -n 1p"))
        for c in ("rescore lm first.slf --penalty -1", f"decode lm {DECODE}")
    )
    assert ours.pop("words") == theirs.pop("words") and ours == pytest.approx(theirs, abs=1e-3)


def test_oracle_mbr_boost_and_mix():
    write("odd", "u1 the cat { sat / mat }\nu2 A DIG RAN\n"), write("boost", "Dig\n"), write("other", "a dig ran\n")
    assert sh("rescore none first.slf --oracle odd") == "u1 the cat sat\nu2 a dig ran\n"
    assert sh("rescore lm first.slf --mbr") == Path("ref").read_text()
    assert sh("rescore none first.slf --boost boost").endswith("a dig ran\n")
    sh("estimate -q other -o other.lm")
    assert sh("rescore lm first.slf --mix other.lm --mix-weight 0.99 --alpha 1").endswith("a dig ran\n")
    result = run("head -1 odd | rescore none first.slf --oracle -", status=1)
    assert result.out == "u1 the cat sat\n" and "no reference for 'u2'" in result.err


@pytest.mark.parametrize("target", ["ark:out", "ark,t:out", "ark:out.gz"])
def test_kaldis_archives_come_with_their_table(target):
    sh(f"decode lm {DECODE} --lattices {target} --write-words words")
    assert sh(f"rescore none {target} --words words --alpha 0.4 --gamma 1") == Path("ref").read_text()
    assert "--write-words" in run(f"decode lm {DECODE} --lattices {target}").err
    assert "--words" in run(f"rescore lm {target}", status=2).err
    assert "--old-lm" in run(f"rescore lm {target} --words words", status=2).err
    assert sh(f"rescore lm {target} --words words --old-lm lm --gamma 1") == Path("ref").read_text()


def test_it_converts_and_prunes():
    sh("rescore lm first.slf --lattices out.far --lattice-beam 0")
    assert sh("rescore none out.far --nbest 3") == "u1-1 the cat sat\nu2-1 a dog ran\n"
    assert "no times" in run("rescore none out.far --format ctm").err


def test_a_tuned_setting_reaches_decode_and_rescore():
    for source in ("first.slf", "- < first.slf"):
        sh(f"sweep lm {source} --ref ref --alpha 0,1 --penalty 0,1 -o table")
        header, *rows = (line.split("\t") for line in Path("table").read_text().splitlines())
        assert [(row[0], row[header.index("errors")]) for row in rows] == [
            ("0", "1"),
            ("0", "1"),
            ("1", "0"),
            ("1", "0"),
        ]
    for command in ("rescore lm first.slf", f"decode lm {DECODE}"):
        assert json.loads(sh(f"{command} --best-of table --format jsonl | sed -n 1p"))["alpha"] == 1
        assert "cot" in sh(f"{command} --best-of table --alpha 0")
    sh(f"sweep lm {DECODE} --ref ref --alpha 0,2 -o searched; sweep lm first.slf --ref ref --penalty 0,1 -o own")
    assert json.loads(sh("rescore lm first.slf --best-of searched --format jsonl | sed -n 1p"))["alpha"] == 2
    assert sh("rescore lm first.slf --best-of own") == Path("ref").read_text()


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("sweep lm first.slf --ref ref --beam 1,2", "--beam has no meaning"),
        ("sweep lm first.slf --ref ref --ctc vocab", "--ctc has no meaning"),
        (f"sweep lm {DECODE} --ref ref --mbr", "is for lattices"),
        ("rescore none first.slf --mbr --nbest 2", "--nbest"),
        ("rescore first.slf", "or `none` before it"),
        (f"decode lm {DECODE} --lattices ark:lat --write-words w; rescore lat", "or `none` before it"),
        ("rescore none first.slf --mix lm", "--mix needs"),
        ("rescore lm first.slf --hf-lm-weight 0.5", "--hf-lm"),
        ("rescore none first.slf --format slf --nbest 2", "--nbest"),
        (f"decode lm {DECODE} --lattices ark,scp:a,b", "ark:FILE"),
        (f"decode lm {DECODE} --lattices out.far --write-words w", "--write-words"),
        (f"decode lm {DECODE} --lattices ark:-", "stdout"),
    ],
)
def test_options_that_do_not_fit(command, message):
    assert message in run(command, status=2).err


def test_an_id_that_cannot_name_a_file_costs_only_itself():
    write("odd.slf", Path("first.slf").read_text().replace("UTTERANCE=u1", "UTTERANCE=a/b.wav"))
    assert "a/b.wav" in refusal("rescore none odd.slf --format slf -o out")
    assert sh("rescore none out") == "u2 a dog ran\n"
