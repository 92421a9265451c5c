import fuzzing


def test_damaged_input_is_read_or_refused():
    accepted = sum(map(fuzzing.trial, range(600)))
    assert 100 < accepted < 500
