from tests.public_surface import recorded, surface


def test_nothing_that_was_released_is_gone():
    assert sorted(recorded() - surface()) == []


def test_all_that_is_public_is_recorded():
    assert sorted(surface() - recorded()) == [], "If these are to be kept for good: python -m tests.public_surface"
