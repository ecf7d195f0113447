"""Released names, arguments, agents, env ids, flags and module paths keep working. `surface.py` keeps their list."""

import json

import pytest

from project.surface import RELEASED, arguments, broken, describe

ENTRIES = json.loads(RELEASED.read_text())


@pytest.mark.parametrize("entry", ENTRIES)
def test_it_is_still_there_and_takes_the_same_arguments(entry):
    assert broken(ENTRIES[entry], describe(entry)) == []


@pytest.mark.parametrize(
    ("later", "wrong"),
    [
        (lambda a, b=1, *, c=2: 0, []),
        (lambda a=0, b=1, new=0, c=2, **more: 0, []),
        (lambda a, b=1: 0, ["c"]),
        (lambda a, b=2, *, c=2: 0, ["b"]),
        (lambda a, b, *, c=2: 0, ["b"]),
        (lambda a, *, b=1, c=2: 0, ["b"]),
        (lambda a, new=0, b=1, *, c=2: 0, ["b"]),
        (lambda renamed, b=1, *, c=2: 0, ["a", "renamed"]),
        (lambda a, b=1, *, c=2, needed: 0, ["needed"]),
    ],
)
def test_the_guard_allows_additions_and_nothing_else(later, wrong):
    assert broken(arguments(lambda a, b=1, *, c=2: 0), arguments(later)) == wrong
