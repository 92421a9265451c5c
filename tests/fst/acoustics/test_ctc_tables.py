import itertools
import json
from functools import cache

import numpy as np
import pytest
from helpers import estimate, sh, stream, write
from networks import spelled

import fst
import lmtools
from fst.acoustics.token_tables import read_token_table
from fst.language.token_meanings import token_meanings

LETTERS = ["|", *"acehst"]
FAIRSEQ = ["<s>", "<pad>", "</s>", "<unk>"]
GRAMMAR = fst.arpa_to_fst(estimate("the cat sat\nthe cats ate\na cat-sat é\n"))


def ids(tokens):
    return {token: column for column, token in enumerate(tokens)}


def network(table):
    return fst.optimize_net(fst.compose_lexicon(table, GRAMMAR, spell=True))


def saying(said, columns, blank):
    return spelled([each for token in said for each in (token, blank, blank)], columns)


@cache
def letter_network():
    return network(stream("\n".join(LETTERS)))


COLUMNS = [*LETTERS, "<blank>"]
SCORES = saying("the|cat", COLUMNS, "<blank>")


@pytest.mark.parametrize(
    ("table", "added", "columns", "blank"),
    [
        (json.dumps(ids([*LETTERS, "[PAD]"])), {"<s>": 8, "[PAD]": 7}, [*LETTERS, "[PAD]", "<s>"], "[PAD]"),
        (json.dumps(ids([*LETTERS, "[PAD]"])), {"</s>": 9, "<s>": 8}, [*LETTERS, "[PAD]"], "[PAD]"),
        (json.dumps(ids(LETTERS)), {"<pad>": 7}, [*LETTERS, "<pad>"], "<pad>"),
        (json.dumps({"eng": ids(["<pad>", *LETTERS])}), {}, ["<pad>", *LETTERS], "<pad>"),
        ("".join(f"{token} {90 - n // 2}\n" for n, token in enumerate(LETTERS)), {}, FAIRSEQ + LETTERS, "<s>"),
        (json.dumps(ids(FAIRSEQ + LETTERS)), {}, FAIRSEQ + LETTERS, "<pad>"),
        ("\n".join(["-", *LETTERS]), {}, ["-", *LETTERS], "-"),
        (json.dumps(ids(["[pad]", *LETTERS])), {}, ["[pad]", *LETTERS], "[pad]"),
        ("".join(f"{token} {40 + n * 37 % 91}\n" for n, token in enumerate(LETTERS)), {}, FAIRSEQ + LETTERS, "<s>"),
        (json.dumps({"labels": ["", *LETTERS], "is_bpe": False}), {}, ["", *LETTERS], ""),
        (
            json.dumps(
                {"added_tokens": [{"id": 7, "content": "<pad>"}], "model": {"vocab": [[t, -1] for t in LETTERS]}}
            ),
            {},
            [*LETTERS, "<pad>"],
            "<pad>",
        ),
        (
            "".join(f"{t!r} => {n}\n" for t, n in reversed(ids(["~", *LETTERS]).items()))
            + "================\n'starting_index' => 0\n'blank_label' => '~'\n",
            {},
            ["~", *LETTERS],
            "~",
        ),
        ("# The alphabet\n# of it.\n" + "\n".join([*LETTERS, "\\#", "# The end"]), {}, [*LETTERS, "#", "_"], "_"),
        (json.dumps(LETTERS), {}, COLUMNS, "<blank>"),
        (json.dumps(["[PAD]", *LETTERS]), {}, ["[PAD]", *COLUMNS], "<blank>"),
        ("".join(f"{token}\t{-n}\n" for n, token in enumerate(LETTERS)), {}, COLUMNS, "<blank>"),
    ],
)
def test_tables_work_as_saved(table, added, columns, blank, caplog):
    write("table", table), write("added_tokens.json", json.dumps(added))
    best = fst.Decoder(network("table"), fst.Ctc("table")).decode(saying("the|cat", columns, blank))
    assert (best.text, best.acoustic_cost) == ("the cat", pytest.approx(0, abs=1e-4))
    assert "--blank" not in caplog.text


def test_tables_of_several_languages_end_to_end():
    tokens = ["<unk>", "▁a", "b", "<unk>", "▁a", "c"]
    decoder = fst.Decoder(None, fst.Ctc(write("table", "\n".join(tokens))))
    assert decoder.decode(np.eye(7)[[1, 2, 6, 4, 5]]).text == "ab ac"


def test_a_text_archive_may_have_a_tab_after_the_key():
    write("ark", "u\t[\n1 0\n]\nv \t[ 0 1 ]\n"), write("table", "a\nb\n")
    assert sh("decode none ark --ctc table --blank 1 --scores prob") == "u a\nv\n"


def test_one_of_several_languages():
    write("v.json", json.dumps({"eng": {"a": 0}, "fra": {"é": 0}}))
    assert read_token_table("v.json:fra") == ["é"]
    for name in ("v.json", "v.json:deu"):
        with pytest.raises(lmtools.InputError, match="eng, fra; pick one"):
            read_token_table(name)


class Tensor:
    """Like PyTorch's with a gradient, it gives NumPy nothing until it is detached."""

    def detach(self):
        return self

    def cpu(self):
        return SCORES[None]


@pytest.mark.parametrize(
    ("tokens", "scores"),
    [
        (tuple(COLUMNS), SCORES.tolist()),
        (dict(reversed(ids(COLUMNS).items())), Tensor()),
        (dict(enumerate(COLUMNS)), SCORES[:, None]),
        ({"eng": ids(COLUMNS)}, SCORES.astype(np.float16)),
        (np.array([*LETTERS, ""]), list(SCORES)),
    ],
)
def test_pythons_containers(tokens, scores):
    assert fst.Decoder(letter_network(), fst.Ctc(tokens)).decode(scores).text == "the cat"


@pytest.mark.parametrize("filler", [-100, 0, -np.inf, -np.log(8)])
@pytest.mark.parametrize("scores", [SCORES, np.exp(SCORES), SCORES + 5], ids=["log", "prob", "logits"])
def test_padding_is_not_speech(scores, filler):
    decoder, padding = fst.Decoder(letter_network(), fst.Ctc(COLUMNS)), np.full((50, 8), filler)
    assert decoder.decode(np.r_[scores, padding]) == decoder.decode(scores)
    both, running = np.r_[padding, scores, padding], decoder.stream()
    for chunk in np.array_split(both, 9):
        running.feed(chunk)
    assert running.finish() == [decoder.decode(both)]
    assert decoder.decode(both).words[0] == fst.Word("the", 1, 1.14)


@pytest.mark.parametrize("blank", [0, "0", "?"])
def test_a_number_is_the_blanks_column(blank):
    columns = ["?", *LETTERS, "0"]
    best = fst.Decoder(letter_network(), fst.Ctc(columns, blank)).decode(saying("cat", columns, "?"))
    assert best.acoustic_cost == pytest.approx(0, abs=1e-4)


def test_the_scores_show_another_blank(caplog):
    decoder = fst.Decoder(letter_network(), fst.Ctc(["<blank>", *LETTERS]))
    long_spaces = saying("the||||cat", COLUMNS, "<blank>")[np.r_[:9, [9] * 6, 9:30]]
    decoder.decode(long_spaces), decoder.decode(long_spaces)
    assert caplog.text.count("give --blank 7") == 1


@pytest.mark.parametrize(
    ("tokens", "advice"), [([*LETTERS, "?"], "name the blank"), (["_", *LETTERS[1:]], "--blank 7")]
)
def test_a_column_too_few_or_too_many(tokens, advice):
    loop = fst.compose_lexicon(stream("a a\n"), loop=True)
    with pytest.raises(lmtools.InputError, match=advice):
        fst.Decoder(loop, fst.Ctc(tokens)).decode(SCORES)


@pytest.mark.parametrize(
    ("tokens", "written"),
    [
        ("<pad> | a ' <", ["", " ", "a", "'", "<"]),
        ("<unk> ▁ ▁a b | ##", ["", " ", " a", "b", "|", "##"]),
        ("[CLS] a ##b # ###", ["", " a", "b", " #", "#"]),
        ("▁a <0x41> <0x20>", [" a", "A", " "]),
    ],
)
def test_what_tokens_write(tokens, written):
    assert [each.text.decode() for each in token_meanings(tokens.split())] == written


@pytest.mark.parametrize(
    ("pieces", "cuts"),
    [
        (
            "▁ ▁the ▁c ▁cat ▁t at he <0xC3> <0xA9> a c e h s t",
            {
                "the": ["▁the", "▁t he", "▁ t h e"],
                "cat": ["▁cat", "▁c at"],
                "cats": ["▁cat s"],
                "é": ["▁ <0xC3> <0xA9>"],
            },
        ),
        (
            "[UNK] THE T C CAT A ##AT ##HE ##A ##T ##S",
            {"the": ["THE", "T ##HE"], "cat": ["CAT", "C ##A ##T"], "cats": ["C ##AT ##S"], "a": ["A"]},
        ),
    ],
    ids=["SentencePiece", "WordPiece"],
)
def test_words_are_found_however_they_are_cut(pieces, cuts):
    columns = ["<blk>", *pieces.split()]
    decoder = fst.Decoder(network(stream("\n".join(columns))), fst.Ctc(columns))
    ways = [(word, way.split()) for word in cuts for way in cuts[word]]
    for (one, first), (other, second) in itertools.product(ways, ways):
        best = decoder.decode(saying(first + second, columns, "<blk>"))
        assert (best.text, best.acoustic_cost) == (f"{one} {other}", pytest.approx(0, abs=1e-4))
        assert best.words[1].start == pytest.approx(0.06 * (len(first) + (second[0] == "▁")))
