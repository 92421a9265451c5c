import itertools
import json
import random

import numpy as np
import pytest
from helpers import estimate, refusal, run, sh, write
from networks import said

import lmtools
from lmtools.files import text as text_files
from lmtools.kernels.hidden_events import HiddenEvents
from lmtools.models.model import storage_of

DOCUMENTS = (
    "Well, Anna McNeil sold it for $7.5 million in Q3. One of them left the U.S. in 2019. Did it grow 5%? "
    "It grew 12% on March 3. We sold it. We left.\n\n"
) * 3


@pytest.fixture
def model():
    model = estimate("\n".join(lmtools.normalize_text(DOCUMENTS, written=True)), 3, "witten-bell")
    model.write("written")
    return model


@pytest.mark.parametrize(
    ("words", "written"),
    [
        ("twenty five people", "25 people"),
        ("IT COST SEVEN POINT FIVE MILLION DOLLARS", "IT COST $7.5 million"),
        ("two dollars and twenty five cents", "$2.25"),
        ("up five percent in twenty nineteen", "up 5% in 2019"),
        ("q three twenty twenty one", "q three 2021"),
        ("march third at ten thirty a m", "march 3 at 10:30 a.m."),
        ("the twenty first of twelve thousand", "the 21st of 12,000"),
        ("ten dollars twenty years ago", "$10 20 years ago"),
        *((same, same) for same in ("one of them", "thanks a million", "the second half", "at some point one may")),
        *((same, same) for same in ("at two thirty", "oh one two three", "a third of five pounds", "", "a\n\nb")),
    ],
)
def test_digits_by_rule(words, written):
    assert lmtools.restore_text(words, None) == written


@pytest.mark.parametrize("case", [str.lower, str.upper])
def test_a_model_writes_as_its_documents_do(case, model):
    words = "well anna mcneil sold it for nine million dollars in q three one of them left the u s in twenty ten"
    written = "Well, Anna McNeil sold it for $9 million in Q3. One of them left the U.S. in 2010."
    assert lmtools.restore_text(case(f"{words}\ndid it grow two percent"), model) == f"{written}\nDid it grow 2%?"


def test_other_words_and_given_marks_stay(model):
    assert lmtools.restore_text("we sold iPhones, <unk> zürich left.", model) == "We sold iPhones, <unk> zürich left."


def test_a_new_word_gets_the_case_of_known_words_that_look_like_it():
    stems = ["".join(letters) for letters in itertools.product("bdkmt", "aeiou", "lnrsv")]
    codes = ["".join(letters) for letters in itertools.product("CFGHX", repeat=3)]
    words = [*(f"{stem}ing" for stem in stems), *(f"{stem.title()}son" for stem in stems), *codes]
    many, few = (estimate("\n".join(f"We met {word} ." for word in some), 2) for some in (words, words[::2]))
    said = "we met bimson\nwe met biming\nwe met cxgf's\nwe met cxßf"
    assert lmtools.restore_text(said, many).split()[2::3] == ["Bimson.", "biming.", "CXGF's.", "cxßf."]
    assert lmtools.restore_text(said, few).lower().split()[2::3] == lmtools.restore_text(said, few).split()[2::3]


@pytest.mark.parametrize("seed", range(10))
def test_the_search_finds_the_best_of_all_markings(seed):
    rng = random.Random(seed)
    lines = (" ".join([*rng.choices("abAB,", k=rng.randint(1, 6)), "."]) for _ in range(30))
    model, words = estimate("\n".join(lines), rng.randint(1, 4), "witten-bell"), rng.choices("ab", k=4)
    query = storage_of(model).query

    def score(tokens, marks):
        text = " ".join(token + ["", " ,", " .\n"][mark + 1] for token, mark in zip(tokens, marks, strict=False))
        return sum(map(model.score, text.removesuffix("\n").split("\n")))

    ways = itertools.product(
        itertools.product(*((w, w.upper()) for w in words)), itertools.product((-1, 0, 1), repeat=4)
    )
    options = [*(each for word in words for each in (word, word.upper())), "</s>"]
    search = HiddenEvents(query, np.int32([query.id_of(","), query.id_of(".")]), np.uint8([0, 1]), 99)
    ends, tokens = np.int32(np.arange(9) // 2 + 1), np.int32([*map(query.id_of, options)])
    closed = np.r_[[[-np.inf] * 2], np.zeros((4, 2))]
    path, marks = search.best(np.int32([0, 2, 4, 6, 8, 9]), ends, tokens, np.zeros(9), closed)
    assert score([options[at] for at in path[:-1]], marks) == pytest.approx(
        max(itertools.starmap(score, ways)), abs=1e-4
    )


def ctm(words, key="u", pause_after=None):
    starts = np.cumsum([0, *(0.5 + (at == pause_after) for at in range(len(words.split())))])
    return "".join(
        f"{key} A {start} 0.5 {word} 0.{9 - at % 9}\n"
        for at, (start, word) in enumerate(zip(starts, words.split(), strict=False))
    )


def test_times_and_confidences_are_kept(model):
    write("in.ctm", ctm("we sold it for seven point five million dollars we left", pause_after=8))
    lines = sh("restore-text written in.ctm --format ctm").splitlines()
    assert lines[4:7] == ["u A 2.000 1.500 $7.5 0.3000", "u A 3.500 1.000 million. 0.1000", "u A 5.500 0.500 We 0.9000"]
    assert sh(
        "restore-text written in.ctm --format jsonl | restore-text none --format ctm | cut -d ' ' -f 3-"
    ).splitlines() == [line.split(" ", 2)[2] for line in lines]
    assert "million.\n\n2\n" in sh("restore-text written in.ctm --format srt --cue-rows 1 --cue-width 30")


def test_a_pause_ends_a_sentence():
    estimate("Go .\nNow .\nGo now .\n" * 3, 2, "witten-bell").write("written")
    for pause_after, written in [(0, "u Go. Now.\n"), (None, "u Go now.\n")]:
        assert sh(f"restore-text written {write('in.ctm', ctm('go now', pause_after=pause_after))}") == written


@pytest.mark.parametrize(
    ("given", "written"),
    [
        ("u1 twenty cats\nu2\n", "u1 20 cats\nu2\n"),
        ("twenty cats (u1)\n", "u1 20 cats\n"),
        ("twenty cats\n\nthe end\n", "20 cats\n\nthe end\n"),
        ('{"id": "u1", "text": "twenty cats"}\n', "u1 20 cats\n"),
        ("1\n00:00:01,000 --> 00:00:02,000\ntwenty\n\n2\n00:00:02,000 --> 00:00:03,000\nfive cats\n", "25 cats\n"),
        ("", ""),
    ],
)
def test_layouts(given, written):
    assert sh(f"restore-text none {write('in', given)}") == written


def test_blocks_change_nothing(model, monkeypatch):
    from lmtools.transcripts.streaming import read_blocks

    write("in.ctm", "".join(ctm("we sold twenty five " * 3, f"u{n}") for n in range(9)))
    whole = [each for block in read_blocks("in.ctm", None, None) for each in block.transcripts]
    monkeypatch.setattr(text_files, "BLOCK_BYTES", 100)
    blocks = list(read_blocks("in.ctm", None, None))
    assert len(blocks) > 5 and [each for block in blocks for each in block.transcripts] == whole


def test_what_is_lacking_is_said():
    assert "`none` comes before the transcript" in refusal(f"restore-text {write('heard', 'u1 yes')}")
    assert "no times; give CTM" in refusal("echo u1 the cat | restore-text none --format srt")
    assert "normalize-text --written" in run("echo the cat | estimate -q > lm; echo u1 the | restore-text lm").err


def test_from_documents_and_scores_to_subtitles(model):
    tokens = ["<pad>", "|", *"ABCDEFGHIJKLMNOPQRSTUVWXYZ"]
    write("vocab.json", json.dumps(tokens)), write("report.txt", DOCUMENTS)
    np.save("u.npy", said("IT|GREW|TEN|PERCENT|IN|Q|THREE", tokens, [(25, "B", -0.5)]))
    sh("normalize-text report.txt | estimate -q > lm")
    cues = sh("decode lm u.npy --ctc vocab.json --format ctm | restore-text written --format srt")
    assert cues.splitlines()[2] == "It grew 10% in Q3."
    assert sh("decode none u.npy --ctc vocab.json").endswith("BHREE\n")
    assert sh(f"decode none u.npy --ctc vocab.json --boost {write('list', 'Q3')}").endswith("Q THREE\n")
    words = json.loads(sh(f"align {write('said', 'It grew 10% in Q3.')} u.npy --ctc vocab.json --format jsonl"))[
        "words"
    ]
    assert words[2]["score"] > 0.5 and words[3]["start"] - words[2]["end"] < 0.15
    assert "normalize-text" in run("estimate -q report.txt | decode - u.npy --ctc vocab.json").err


def test_each_channel_gets_its_own_subtitles_and_stays_a_channel_in_ctm(tmp_path):
    write("two.ctm", "call A 0.000 0.500 yes\ncall B 1.000 0.500 no\n")
    sh("restore-text none two.ctm --format srt -o cues && restore-text none two.ctm --format ctm -o same.ctm")
    assert {path.name: path.read_text().split()[-1] for path in tmp_path.glob("cues/*")} == {
        "call-A.srt": "yes",
        "call-B.srt": "no",
    }
    assert (tmp_path / "same.ctm").read_text() == (tmp_path / "two.ctm").read_text()
