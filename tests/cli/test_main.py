"""What holds for every command."""

import os
import sys
from dataclasses import replace

import pytest

from ridehail_cli.main import main
from support.helpers import cli, random_scenario

DEEP, HUGE = "[" * 5000 + "]" * 5000, str(2**64)


def test_characters_that_the_terminal_lacks_are_replaced(tmp_path):
    replace(random_scenario(0), name="Łódź").save(tmp_path)
    options = {"env": os.environ | {"PYTHONIOENCODING": "cp1252"}, "encoding": "cp1252"}
    shown = cli("evaluate", "--scenario", tmp_path, "--agents", "gd", "--no-optimum", **options)
    assert (shown.returncode, shown.stdout[:4]) == (0, "?ód?")
    refused = cli("animate", "--scenario", tmp_path, "--day", "2000-01-01", "--out", tmp_path / "a.gif", **options)
    assert refused.returncode == 2 and "?ód? has no day" in refused.stderr


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["evaluate", "--json", "out.json", "--set", f"mnfba.samples={DEEP}"], "cannot be read"),
        (["animate", "--out", "out.gif", "--set", f"mnfba.samples={DEEP}"], "cannot be read"),
        (["train", "--out", "out", "--set", f"gamma={DEEP}"], "cannot be read"),
        (["train", "--out", "out", "--seed", HUGE], "seed"),
        (["prepare", "trips.csv", "--out", "out", "--seed", HUGE], "seed"),
        (["animate", "--out", "out.gif", "--seed", HUGE], "seed"),
    ],
)
def test_deep_json_and_huge_seeds_get_one_short_message_before_any_work(tmp_path, monkeypatch, capsys, words, message):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["ridehail-env", *words])
    with pytest.raises(SystemExit) as stop:
        main()
    errors = capsys.readouterr().err
    assert stop.value.code == 2 and message in errors and len(errors) < 400
    assert not list(tmp_path.iterdir())
