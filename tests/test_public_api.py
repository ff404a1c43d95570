import doctest
import json

import pytest

import regulator
import regulator.embedded
import regulator.fuzzy
from tests.support import surface


@pytest.mark.parametrize("part", surface.PARTS)
def test_nothing_that_was_released_is_removed_or_renamed(part, tmp_path):
    found = set(surface.PARTS[part](tmp_path))
    # Each list was recorded from the release that it is named after. It is never edited.
    for release in ("f2362d2", "a926608"):
        released = json.loads((surface.SAMPLES / "surface" / f"{release}.json").read_text())[part]
        assert released
        assert [name for name in released if name not in found] == []


def test_the_public_names_are_these():
    assert regulator.__all__ == ["InputError", "Regulator"]
    assert regulator.fuzzy.__all__ == ["RuleBase", "load", "save"]


def test_the_example_in_the_docstring_runs():
    assert doctest.testmod(regulator.embedded) == (0, 4)


@pytest.mark.parametrize(
    ("topic", "cause"),
    [("metro/other/position/T", "not a topic"), ("metro/line5/flow/x", "no stop")],
)
def test_a_message_that_cannot_be_used_raises_its_cause(topic, cause):
    with pytest.raises(regulator.InputError, match=cause):
        regulator.Regulator("line5").receive(topic, '{"timestamp": 1.7e9, "percent": 5}', 1.7e9)
