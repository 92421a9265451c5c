import pytest
from helpers import (
    arpa_entries,
    assert_sums_to_one,
    estimate,
    logprob,
    needs,
    random_text,
    run,
    sh,
    stream,
    write,
    written,
)

import lmtools


@pytest.mark.parametrize("method", ["katz", "modified-kneser-ney"])
@pytest.mark.parametrize(("vocab", "order"), [("acez", None), ("b", 2), (None, 2), ("abd", 1), ("ab", 9)])
def test_the_words_that_stay_keep_their_proportions(method, vocab, order):
    model = estimate(random_text(0, 80), 4, method)
    small = lmtools.prune(model, vocab=vocab and list(vocab), order=order)
    words = [word for word in model.words if not vocab or word in vocab or word[0] == "<"]
    assert (small.words, small.order) == (words, min(order or 4, 4))
    assert_sums_to_one(small)
    before, after = arpa_entries(written(model)), arpa_entries(written(small))
    assert after.keys() == {ngram for ngram in before if len(ngram) <= small.order and set(ngram) <= set(words)}
    words.remove("<s>")
    for history in [(), *(ngram for ngram in after if len(ngram) < small.order and ngram[-1] != "</s>")]:
        old, new = ([10 ** logprob(entries, (*history, word)) for word in words] for entries in (before, after))
        assert new == pytest.approx([p / sum(old) for p in old], rel=1e-4)


def test_the_command_restricts_and_then_prunes():
    write("lm", written(estimate(random_text(0, 80), 4))), write("words", "a\nb\nc\nz\n")
    result = run("prune-arpa lm --vocab words --order 3 --size 20")
    model = lmtools.read_model(stream(result.out))
    assert (model.sizes[0], sum(model.sizes), model.order) == (6, 20, 3) and "lacks z" in result.err
    assert_sums_to_one(model)
    assert "none of the words" in run(f"prune-arpa lm --vocab {write('other', 'A')}", status=1).err


@needs("build_binary")
def test_a_trie_gets_its_words_back():
    write("lm", written(estimate(random_text(0, 80)))), write("words", "\n".join("abcdefgxyz"))
    sh("build_binary -v trie lm bare 2> /dev/null; echo 'a scorer has more after its model' >> bare")
    assert "check-arpa --vocab" in run("check-arpa bare", status=1).err
    assert sh("check-arpa bare --vocab words -o -") == sh("check-arpa lm -o -")
    result = run("sed /[be]/d words | check-arpa bare --vocab - -o -")
    assert "2 of its 10 words are not in the list" in result.err
    assert_sums_to_one(lmtools.read_model(stream(result.out)))
    assert "\tb" not in sh("sed /b/d words | prune-arpa bare --vocab -")


def test_a_path_is_not_taken_for_a_vocabulary_of_its_letters():
    for call in (lambda **given: estimate("a b", **given), lambda **given: lmtools.prune(estimate("a b"), **given)):
        with pytest.raises(lmtools.OptionError, match="list of words"):
            call(vocab="vocab.txt")
