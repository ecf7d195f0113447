"""The commands that `prepare` suggests for the scenario that it has written."""

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ridehail_env import Scenario

LARGEST_USUAL_PARTY = 6  # people; no more seats than this are suggested


def next_in_zones(folder: Path) -> list[str]:
    """The lines that follow a scenario of zones."""
    return [
        "",
        "In zones, a rider is picked up at once or not at all. "
        "For waits and a fleet size, prepare the trips again with --streets.",
        "Next, compare dispatchers:",
        _command("evaluate", folder, "--fleet", "auto"),
    ]


def next_on_streets(scenario: "Scenario", folder: Path, *, parties: bool, book_ahead: int | None) -> list[str]:
    """The lines that follow a scenario of streets. The commands have the rules that `prepare` was given."""
    days = [day for day in scenario.days.values() if len(day)]
    known_parties = [int(day.party.max()) for day in days if day.party is not None]
    lines = [""]
    rules = []
    if parties:
        seats = min(max(known_parties, default=LARGEST_USUAL_PARTY), LARGEST_USUAL_PARTY)
        rules += ["--parties", "--seats", str(seats)]
    elif max(known_parties, default=1) > 1:
        lines.append("The trips have parties. To give each rider a seat, add --parties and --seats to these commands.")
    if book_ahead:
        rules += ["--book-ahead", str(book_ahead)]
    elif any(day.booked is not None for day in days):
        lines.append("The trips have times of booking. To plan ahead for them, add --book-ahead 1800.")

    agents = ["batch", "priced"] if len(days) > 1 else ["nearest", "batch"]  # priced learns from earlier days.
    moves = [word for agent in agents for word in ("--set", f"{agent}.moves=needed")]
    comparison = ["--streets", "--fleet", "auto", "--reposition", "--agents", ",".join(agents), *moves]
    return [
        *lines,
        "To compare dispatchers on a fleet that is too small to serve everyone:",
        _command("evaluate", folder, *comparison, *rules),
        "Next, find the least fleet that serves 95% of the requests, with a report on waits, km and earnings:",
        _command("size", folder, "--target", "0.95", *rules, "--report", "report.html"),
    ]


def _command(name: str, folder: Path, *words: str) -> str:
    from ridehail_env.plumbing.shell import command_line

    return command_line(["ridehail-env", name, "--scenario", folder, *words])
