import pytest


def test_damaged_input_is_read_or_refused():
    pytest.importorskip("pynini")  # some of the samples are networks
    import fuzzing

    accepted = sum(map(fuzzing.trial, range(600)))
    assert 100 < accepted < 500
