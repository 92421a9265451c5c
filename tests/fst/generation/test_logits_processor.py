"""The hook for `generate`, on made-up scores and on the real whisper-tiny."""

import math

import pytest
import soundfile
from helpers import sh, write
from neural import WHISPER, real, torch, transformers

import fst
from fst.generation.bonuses import bonuses_by_tokens

TOKENS = ["<|endoftext|>", "<|startoftranscript|>", "<|0.00|>", "Ġthe", "ĠZ", "orb", "ed", "Ġcat", "Ġa", "."]
END, OPENING, TIME, THE, Z, ORB, ED, CAT, A, STOP = range(10)
FIRST, WHOLE = 5 * (1 / 5) ** 2, 5 * (4 / 5) ** 2  # the advances of a bonus of 5 after Z, and after Zorb
CLIP, NAME = "367-130732-0005", "Newberg"  # which whisper-tiny hears as "new brick"


def tokenizer(tokens=TOKENS):
    import tokenizers

    pieces = tokenizers.Tokenizer(tokenizers.models.BPE({token: at for at, token in enumerate(tokens)}, []))
    return transformers.PreTrainedTokenizerFast(tokenizer_object=pieces, eos_token=tokens[0])


def added(processor, *rows, width=12):
    return processor(torch.tensor(rows), torch.zeros(len(rows), width)).numpy()


def test_each_row_goes_its_own_way_and_special_tokens_pass():
    processor = fst.LogitsProcessor(tokenizer(), boost={"Zorb": 5})
    added(processor, [OPENING, Z], [OPENING, THE])
    plain, begun = added(processor, [OPENING, THE, TIME], [OPENING, Z, TIME])
    assert plain.tolist() == pytest.approx([0, 0, 0, 0, FIRST, 0, 0, 0, 0, 0, 0, 0])
    assert begun.tolist() == pytest.approx([-FIRST, 0, 0, -FIRST, 0, WHOLE - FIRST, *[-FIRST] * 4, 0, 0], abs=1e-6)
    assert added(processor, [OPENING, Z, ORB])[0, [END, STOP, ED]].tolist() == pytest.approx(
        [5 - WHOLE, 5 - WHOLE, -WHOLE]
    )


def test_a_prompt_is_no_part_of_the_text():
    whisper = fst.LogitsProcessor(tokenizer(), boost=["Zorb"])
    assert added(whisper, [Z, OPENING]).tolist() == added(whisper, [THE, OPENING]).tolist()
    other = fst.LogitsProcessor(tokenizer([token.replace("start", "x") for token in TOKENS]), boost=["Zorb"])
    assert added(other, [A, Z])[0, ORB] == 0 < added(other, [A, Z, Z])[0, ORB]


def test_it_revives_no_token_and_lets_none_rise_by_default():
    scores = torch.tensor([[0.0, 0, 0, -10.5, -math.inf, -math.inf, 0, 0, 0, 0]], dtype=torch.float16)
    found = fst.LogitsProcessor(tokenizer(), boost={"Zorb": 5})(torch.tensor([[OPENING, Z]]), scores)
    assert (found.dtype, found[0, [THE, Z, ORB]].tolist()) == (
        torch.float16,
        [pytest.approx(-10.5 - FIRST, abs=0.01), -math.inf, -math.inf],
    )
    assert scores[0, THE] == -10.5


def test_a_repetition_earns_nothing_and_a_loop_pays():
    processor = fst.LogitsProcessor(tokenizer(), boost=["Zorb"])
    turn = [THE, CAT, Z, ORB]
    gains = [added(processor, [OPENING, *turn * turns, THE, CAT])[0, Z] for turns in (0, 1, 8)]
    assert gains[0] > 0 == gains[1] > gains[2] + 5
    assert added(processor, [OPENING, *[STOP] * 50])[0, STOP] == 0


def gained(processor, *tokens):
    """By a whole text, step by step."""
    ids = [OPENING, *tokens, END]
    return sum(added(processor, ids[:at])[0, ids[at]] for at in range(1, len(ids)))


def test_a_phrase_earns_once_and_takes_nothing_from_a_longer_one():
    processor = fst.LogitsProcessor(tokenizer(), boost={"Zorb": 8, "Zorbed": 6})
    assert gained(processor, Z, ORB) == pytest.approx(8)
    assert 8 <= gained(processor, Z, ORB, Z, ORB, Z, ORB) < 12
    assert gained(processor, Z, ORB, A, Z, ORB, ED) == pytest.approx(14)


def test_a_word_that_is_kept_out_pays_with_its_last_token_and_a_longer_one_does_not():
    processor = fst.LogitsProcessor(tokenizer(), boost={"zorb": -100})
    assert added(processor, [OPENING, Z])[0, [ORB, ED]].tolist() == [-10, 0]
    assert [gained(processor, Z, ORB, *more) for more in ([], [STOP], [ED])] == pytest.approx([-100, -100, 0])


def test_it_stays_out_of_a_window_whose_first_word_could_be_any():
    processor = fst.LogitsProcessor(tokenizer(), boost=["Zorb"])
    for width, helps in ((300, False), (200, True)):  # ln 300 is 5.7, and ln 200 is 5.3
        added(processor, [OPENING])
        assert added(processor, [OPENING, TIME], width=width).any() == helps
        assert added(processor, [OPENING, TIME, THE], width=500 - width).any() == helps
    for allowed, helps in ((0.8, False), (0.9, True)):
        scores = torch.full((1, 50), math.log(allowed / 50))
        assert (processor(torch.tensor([[OPENING]]), scores) != scores).any() == helps


def test_a_words_bonus_follows_its_tokens_and_the_length_of_the_list():
    def by_syllable(texts, **_):
        return {"input_ids": [text.split("-") for text in texts]}

    listed = {"a": None, "a-b c-d-e": None, "a-b-c-d-e-f": None, "東-京-都": None, "x-y": -2}
    assert list(bonuses_by_tokens(listed, by_syllable).values()) == [3.5, 6 + 8.5, 12, 4, -2]
    many = [f"a-{number}" for number in range(20_000)]
    assert bonuses_by_tokens(many, by_syllable)["a-7"] == pytest.approx(6 - math.log(10))


@pytest.fixture(scope="module")
def whisper():
    return fst.HfModel(WHISPER, language="en")


def recording(data, key):
    return soundfile.read(next(data.glob(f"librispeech/other/audio/{key}.*")), dtype="float32")[0]


@real
@pytest.mark.slow
def test_a_name_that_only_the_list_gets_right(data):
    soundfile.write("u.wav", recording(data, CLIP), 16000)
    plain, listed = (
        sh(f"decode none u.wav --hf-model {WHISPER} {flag}") for flag in ("", f"--boost {write('b', NAME)}")
    )
    assert NAME not in plain and NAME in listed


@real
@pytest.mark.slow
def test_generate_and_the_pipeline(data, whisper):
    pipeline = transformers.pipeline("automatic-speech-recognition", WHISPER)
    hook, samples = fst.LogitsProcessor(pipeline.tokenizer, boost=[NAME]), recording(data, CLIP)
    inputs = pipeline.feature_extractor([samples[:16000], samples], sampling_rate=16000, return_tensors="pt")
    torch.manual_seed(0)
    for options in (
        {"num_beams": 1},
        {"num_beams": 2, "return_timestamps": True},
        {"temperature": 0.1, "num_beams": 1},
    ):
        ids = pipeline.model.generate(**inputs, logits_processor=[hook], language="en", **options)
        assert [NAME in text for text in pipeline.tokenizer.batch_decode(ids)] == [False, True]
    assert NAME in pipeline(samples, generate_kwargs={"logits_processor": [hook], "num_beams": 2})["text"]
    ids = pipeline.model.generate(inputs.input_features[1:], num_beams=4, language="en")
    assert fst.Decoder(None, whisper).decode(samples).text == pipeline.tokenizer.decode(ids[0], True).strip()
