"""Text that was never said, speech that was never written, and the files that come out."""

import json
import random

import numpy as np
import pysubs2
import pytest
import soundfile
from helpers import TEXT, run, sh, write
from networks import LETTERS, said
from praatio import textgrid

import fst
from lmtools.files.scripts import words_to_time

ALIGNER = fst.Aligner(fst.Ctc(LETTERS))


def words(seed, count):
    rng = random.Random(seed)
    return ["".join(rng.choices("acdeghnorst", k=rng.randint(3, 7))) for _ in range(count)]


def starts(spoken, written):
    return [word.start for word in ALIGNER.align(said("|".join(spoken)), written)]


@pytest.mark.parametrize("place", [0, 60, 120])
@pytest.mark.parametrize("size", [3, 30, 400])
def test_unsaid_text_has_no_times_and_moves_nothing(place, size, caplog):
    spoken, unsaid = words(0, 120), words(1, size)
    right = starts(spoken, spoken)
    assert starts(spoken, spoken[:place] + unsaid + spoken[place:]) == right[:place] + [None] * size + right[place:]
    assert f"{size} word(s) were not said, and are skipped: {unsaid[0]}" in caplog.text


def test_an_unwritten_preface_beside_an_unsaid_one_and_a_chapter_that_repeats_others():
    preface, body = words(2, 150), words(3, 100) * 2
    written = [*words(4, 50), preface[70], *words(5, 50), *body[:150], *words(6, 90), *body[10:30], *body[150:]]
    right = starts(preface + body, preface + body)[150:]
    assert starts(preface + body, written) == [None] * 101 + right[:150] + [None] * 110 + right[150:]


def test_real_speech_keeps_its_times(data):
    aligner, folder = fst.Aligner(fst.Ctc(data / "librispeech/wav2vec2.json")), data / "librispeech/other"
    rows = [row.split() for row in (folder / "text").read_text().splitlines()]
    scores = np.concatenate([np.load(folder / f"wav2vec2/{row[0]}.npy") for row in rows[:25]])
    right, chapter = (
        aligner.align(scores, [w for row in rows[:25] for w in row[1:]]),
        [w for r in rows[60:] for w in r[1:]],
    )
    preface, place = (sum(len(row) - 1 for row in rows[:end]) for end in (5, 15))
    written = [word.word for word in right]
    found = aligner.align(scores, written[preface:place] + chapter + written[place:])
    assert [word.start for word in found if word.units] == [word.start for word in right[preface:]]


def test_unknown_words_share_the_speech_between_their_neighbours():
    found = ALIGNER.align(said("in|ten|to|one|and|ten|the|end"), "in 57 3800 the end")
    assert [(word.start, word.end) for word in found[1:3]] == [(0.12, 0.36), (0.36, 0.82)]


def test_a_number_that_was_not_said_has_no_time():
    assert [word.start for word in ALIGNER.align(said("|the|cat"), "1. the 2 3 cat")] == [None, 0.04, None, None, 0.2]


def test_a_word_that_was_said_otherwise_keeps_a_time():
    (_, word, _) = ALIGNER.align(said("the|groaned|cat"), "the shortest cat")
    assert 0.14 <= word.start < word.end <= 0.46 and word.score < 0.1


@pytest.mark.parametrize(("repeats", "times"), [(9, (0.16, 2.98)), (10, (None, None))])
def test_a_skipped_word_gets_no_more_speech_than_it_could_take(repeats, times):
    """That is a second, and a quarter for each letter: 3 s here, against 2.82 s and 3.14 s of speech."""
    (_, word, _) = ALIGNER.align(said(f"the|{'groaned|' * repeats}cat"), "the buzzfuzz cat")
    assert (word.start, word.end) == times


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("「我买iPhone。」好 ok", "「我 买 iPhone。」 好 ok"),
        ("我们 在 北京", "我们 在 北京"),
        ("今天天气很好 我们去公园", "今 天 天 气 很 好 我 们 去 公 园"),
        ("กินข้าว", "กิ น ข้ า ว"),
    ],
)
def test_sentences_without_blanks_are_timed_by_letter(text, expected):
    assert words_to_time(text) == expected.split()


@pytest.fixture
def talk():
    write("vocab", "\n".join(LETTERS))
    np.save("talk.npy", said("the|cat|sat|a|dog|ran"))
    return write("book", "The cat — sat.\n\nNothing goes there\n<A dog> ran!\n")


def test_plain_text_to_subtitles_lines_and_json(talk):
    command = f"align {talk} talk.npy --ctc vocab"
    for level in ("word", "line"):
        found = pysubs2.SSAFile.from_string(sh(f"{command} --level {level} --format srt --unsaid drop"))
        assert [(cue.start, cue.end, cue.plaintext.replace("\u2060", "")) for cue in found] == [
            (0, 420, "The cat — sat."),
            (480, 820, "<A dog> ran!"),
        ]
    write("more", "The cat — sat.\n\n* * *\nNothing goes there\nA dog ran!\n")
    found = pysubs2.SSAFile.from_string(sh("align more talk.npy --ctc vocab --format srt --cue-width 9"))
    texts = [" ".join(cue.plaintext.split()) for cue in found]
    assert texts == ["The cat — sat.", "* * *", "Nothing", "goes there", "A dog ran!"]
    assert sh(f"{command} --level line").splitlines()[0] == "talk 1 0.000 0.420 The_cat_—_sat. 1.0000"
    record = json.loads(sh(f"{command} --level line --format jsonl"))
    assert record["words"][3] == {"word": "Nothing", "start": None, "end": None, "score": 0}
    assert [line["start"] for line in record["lines"]] == [0, None, 0.48]
    assert record["text"] == "The cat sat. Nothing goes there <A dog> ran!"


def test_segments_go_to_a_folder_or_onto_the_recordings_clock(talk):
    write("segments", "s1 talk 0 0.46\ns2 talk 0.46 -1\n"), write("text", "s1|the cat sat\ns2|a dog ran\n")
    sh(f"estimate {write('corpus', TEXT)} -o lm")
    for command in ("align text", "decode lm"):
        command += " talk.npy --ctc vocab --segments segments"
        assert "give -o a folder" in run(f"{command} --format vtt", status=2).err
        sh(f"rm -rf out; {command} --format textgrid -o out/")
        assert textgrid.openTextgrid("out/s2.TextGrid", False).getTier("words").entries[0][:] == (0.02, 0.04, "a")
        assert sh(f"{command} --format ctm --clock recording").splitlines()[3].startswith("talk 1 0.480 0.020 a")
        assert [cue.start for cue in pysubs2.SSAFile.from_string(sh(f"{command} --format srt --clock recording"))] == [
            0,
            480,
        ]


def test_a_name_that_several_speakers_have_gets_their_folders(talk):
    for speaker in ("anna", "ben"):
        sh(f"mkdir -p all/{speaker}; cp talk.npy all/{speaker}/1.npy; cp {talk} all/{speaker}/1.lab")
    assert sh("align all all --ctc vocab --format vtt -o out; ls out").split() == ["anna-1.vtt", "ben-1.vtt"]


def test_a_text_of_the_recordings_name_has_no_ids(talk):
    assert sh(f"align {write('talk.txt', 'B52 cat sat a dog ran')} talk.npy --ctc vocab").split()[4] == "B52"


def test_plain_text_fits_only_one_recording(talk):
    np.savez("two.npz", a=said("a"), b=said("a"))
    assert (
        "a folder of ID.txt"
        in run(f"align {write('t', 'the a' + chr(10) + 'the b')} two.npz --ctc vocab", status=1).err
    )


def test_a_manifest_names_the_audio():
    sh("mkdir -p cv/clips")
    soundfile.write("cv/clips/u.wav", np.random.default_rng(0).normal(0, 0.01, 16000), 16000)
    write("cv/t.tsv", "path\tsentence\toffset\tduration\nu.wav\tA\t0.5\t0.4\n")
    key, _, start, *_ = sh("align cv/t.tsv --hmm en-us --clock recording").split()
    assert key == "u" and 0.5 <= float(start) < 0.9
    sh(f"estimate {write('corpus', TEXT)} -o lm")
    assert sh("decode lm cv/t.tsv --hmm en-us").startswith("u")
    assert "\treference_length\t" in sh("sweep lm --ref cv/t.tsv --hmm en-us")


def test_an_id_that_cannot_name_a_file_loses_no_other(talk):
    write("scp", "a talk.npy\nanna/b talk.npy\nc talk.npy\n")
    assert "anna/b cannot name a file" in run("decode none scp --ctc vocab --format srt -o out/", status=1).err
    assert sh("ls out") == "a.srt\nc.srt\n"


@pytest.mark.parametrize(
    ("command", "warning"),
    [
        ("align book talk.npy --ctc vocab -o talk.vtt", "is --format vtt missing"),
        ("decode none talk.npy --ctc vocab --format vtt -o talk.srt", "is --format srt missing"),
        ("decode none talk.npy --ctc vocab -o talk.ctm", "is --format ctm missing"),
        ("decode none talk.npy --ctc vocab --words vocab", "--words is for a network"),
    ],
)
def test_options_that_do_not_do_what_they_seem_to_are_named(talk, command, warning):
    assert warning in run(command).err


def test_sentence_marks_are_no_words():
    assert starts(["the", "cat"], "<s> the cat </s>") == starts(["the", "cat"], "the cat")


def test_the_model_that_finds_anchors_is_never_named(caplog):
    assert None in starts(["the"], [str(number) for number in range(100)])
    letters = [chr(0x4E00 + number) for number in range(200)]
    fst.Aligner(fst.Ctc(["<pad>", *letters])).align(said(letters[:30], ["<pad>", *letters]), "".join(letters))
    assert "170 word(s) were not said" in caplog.text and "--lm-unit" not in caplog.text
