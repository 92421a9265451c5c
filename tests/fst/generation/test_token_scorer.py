import io
import math
import random
import string

import numpy as np
import pytest
from helpers import TEXT, estimate, random_text, run

import fst
import lmtools
from fst.generation import token_scorer

PIECES = ["<|end|>", "Ġ", "Ġthe", "ĠThe", "Ġc", "at", "ĠZ", "orb", "'s", "Ã", "©", *string.ascii_letters, *",.-"]
MODEL, GENERAL = estimate(TEXT), estimate(random_text(0, 50, ["the", "a", "cat", "sat", "on", "mats"]))


def total(scorer, pieces):
    """What a text earns in all, and the state before its end."""
    state, added = scorer.start(), 0.0
    for token in map(PIECES.index, pieces):
        added, state = added + scorer.scores(state, [token])[0], scorer.step(state, token)
    return added + scorer.end(state), state


def letters(text):
    return text.replace(" ", "Ġ").replace("é", "Ã©")


@pytest.mark.parametrize(
    ("text", "earned"),
    [
        (" the Zorb sat", 5),
        (" Zorb, Zorb.", 10),
        (" zorb", 0),
        (" Zorba aZorb Zor", 0),
        (" café", 2),
        (" Café", 1.5),
        (" New York", 3),
        (" New, York", 0),
        (" the cat", -1),
    ],
)
def test_a_text_earns_the_bonuses_of_its_phrases(text, earned):
    scorer = fst.TokenScorer(PIECES, boost={"Zorb": 5, "café": 2, "New York": 3, "cat": -1})
    assert total(scorer, letters(text))[0] == pytest.approx(earned, abs=1e-5)


def test_a_prefix_is_paid_its_share_in_advance_and_special_tokens_nothing():
    scorer = fst.TokenScorer(PIECES, boost={"Zorb": 5})
    first, whole = 5 * (1 / 5) ** 2, 5 * (4 / 5) ** 2  # the blank after the word is its fifth letter
    state = scorer.step(scorer.start(), PIECES.index("ĠZ"))
    assert scorer.scores(scorer.start(), [PIECES.index("ĠZ"), PIECES.index("Ġthe")]) == pytest.approx([first, 0])
    assert scorer.scores(state, [PIECES.index("orb"), PIECES.index("at"), 0, 10**6]) == pytest.approx(
        [whole - first, -first, 0, 0]
    )
    assert scorer.step(state, 0) == scorer.step(state, np.int64(10**6)) == state


def test_a_word_earns_by_its_odds_against_the_background():
    expected, states = 0.0, [MODEL.start(), GENERAL.start()]
    for word in ["the", "cat", "<unk>", "sat"]:
        (own, states[0]), (general, states[1]) = MODEL.step(states[0], word), GENERAL.step(states[1], word)
        general = (general + MODEL.step((), word)[0]) / 2
        expected += 0.7 * math.log(0.5 + 0.5 * (word != "<unk>") * 10 ** (own - general))
    scorer = fst.TokenScorer(PIECES, MODEL, background=GENERAL, alpha=0.7)
    assert total(scorer, letters(" The cat, on sat."))[0] == pytest.approx(expected, abs=1e-4)


def test_states_are_values_that_outlast_the_automaton(monkeypatch):
    monkeypatch.setattr(token_scorer, "_ROOM", 20)
    scorer, rng = fst.TokenScorer(PIECES, MODEL, background=GENERAL, boost=["Zorb"]), random.Random(0)
    earned, state = total(scorer, ["Ġthe", "Ġc", "at", "ĠZ", "orb"])
    ending = scorer.end(state)
    total(scorer, rng.choices(PIECES, k=500))
    again, same = total(scorer, letters(" the cat Zorb"))
    assert (again, scorer.end(state), len({state, same})) == (pytest.approx(earned), ending, 1)
    with pytest.raises(lmtools.OptionError, match="same TokenScorer"):
        fst.TokenScorer(PIECES).end(state)


def test_a_model_of_chinese_characters_needs_no_blanks():
    model = estimate("北京大学\n" * 3 + "背景\n", unit="char")
    scorer = fst.TokenScorer(["▁a", "北京", "北景"], model)
    right, wrong = scorer.scores(scorer.start(), [1, 2])
    assert right > wrong + 0.1


@pytest.mark.parametrize("options", [{"background": GENERAL}, {"alpha": -1}, {"alpha": "auto"}, {"model": "lm.bin"}])
def test_bad_arguments(options):
    with pytest.raises(lmtools.OptionError):
        fst.TokenScorer(PIECES, **options)


def test_it_needs_no_torch():
    code = "import fst, sys; fst.TokenScorer(['a'], boost=['a']).start(); assert 'torch' not in sys.modules"
    assert run(f'python -c "{code}"').err == ""


def test_damage_in_the_background_is_reported():
    GENERAL.compile(file := io.BytesIO())
    data = bytearray(file.getvalue())
    end = data.rindex(b"<unk>")
    data[410:end] = b"\xfe" * (end - 410)  # what lies between the unigrams and the spellings
    scorer = fst.TokenScorer(PIECES, model=MODEL, background=lmtools.read_model(io.BytesIO(data)))
    with pytest.raises(lmtools.InputError, match="damaged"):
        total(scorer, letters(" the cat sat a cat the the a"))


def earned(boost, *texts):
    tokens = [*texts, *(letter for text in [*texts, *boost] for letter in text.swapcase() + text), " x"]
    scorer = fst.TokenScorer(list(dict.fromkeys(tokens)), boost=boost)
    totals = []
    for token in range(len(texts)):
        totals.append(scorer.scores(scorer.start(), [token])[0] + scorer.end(scorer.step(scorer.start(), token)))
    return pytest.approx(totals, abs=1e-5)


def test_a_name_is_found_amid_chinese_and_signs():
    assert earned(["GPT-4", "北京"], "用GPT-4写", "在北京ok", "+GPT-4$", "GPT-40") == [4, 4, 4, 0]


def test_capitals_count_in_a_list_that_has_both_cases():
    assert earned(["WHO", "Node.js"], " who", " WHO") == [0, 4]
    assert earned([".NET"], " net", " .NET") == [0, 4]
    assert earned(["WHO", "HALE"], " who", " Hale") == [3, 3]


def test_nothing_gets_a_word_round_its_cost():
    assert earned({"Silly": -9}, " silly'", " 'SILLY", " silly’s", " Silly♪", " sillyness") == [-9, -9, -9, -9, 0]
