"""Released names, arguments, agents, env ids, flags and module paths keep working. `surface.py` keeps their list."""

import json

import pytest

from project.surface import RELEASED, arguments, broken, describe, entries

ENTRIES = json.loads(RELEASED.read_text())


@pytest.mark.parametrize("entry", ENTRIES)
def test_it_is_still_there_and_takes_the_same_arguments(entry):
    assert broken(ENTRIES[entry], describe(entry)) == []


def test_every_public_name_is_on_the_list():
    """Whatever is exported will be released. After adding a name, run python tests/project/surface.py."""
    assert sorted(set(entries()) - set(ENTRIES)) == []


def test_every_flag_and_argument_is_on_the_list():
    missing = {}
    for entry, listed in ENTRIES.items():
        if entry.startswith(("command", "name", "agent")):
            missing[entry] = {name for name, *_ in describe(entry)} - {name for name, *_ in listed}
    assert {entry: names for entry, names in missing.items() if names} == {}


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
