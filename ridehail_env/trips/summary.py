"""The account of what became of every row."""

from dataclasses import dataclass, field
from typing import Any, TypedDict

import numpy as np

from ridehail_env.geometry import Box
from ridehail_env.plumbing.arrays import BoolArray

# Why a row is dropped, in the order in which the reasons are judged.
REASONS = {
    "malformed": "cut short, or with the wrong number of fields",
    "no_count": "the count of trips is empty or 0",
    "no_location": "an end is empty, zero, not in degrees, or in a zone that has no shape",
    "no_time": "the pickup time is empty or unreadable",
    "negative_fare": "a negative fare, which cancels another row",
    "outside_dates": "not on the chosen dates",
    "off_road": "an end is over 500 m from the connected roads",
    "same_node": "both ends are at one node of the roads",
    "outside_area": "an end is outside the city's zones",
    "same_zone": "both ends are in one zone",
    "stray_date": "dated apart from the other trips",
    "outside_hours": "not in the chosen hours",
}
OCCASIONAL = ("no_count", "off_road", "same_node")  # Listed in a summary only where they dropped a row.


class Reading(TypedDict):
    """How files of one layout were read."""

    files: list[str]
    columns: dict[str, str]  # by role
    times: str  # how they were understood
    example: dict[str, str]  # the first time, as `written` and as `read`


@dataclass(frozen=True, kw_only=True)
class Summary:
    """What `prepare` did. `rows` equals `kept` plus all of `dropped`."""

    rows: int  # blank lines, titles and headers are not rows; a row with a `count` is that many
    kept: int
    dropped: dict[str, int]  # by reason
    days: dict[str, int]  # requests by date
    bbox: Box
    roads: dict[str, int]  # how trips and zone pairs were measured, nodes dropped, ends moved; empty without roads
    notes: tuple[str, ...]  # what was decided from the data
    warnings: tuple[str, ...]  # what may need a look
    read: tuple[Reading, ...] = ()
    zone_field: str | None = None  # the field of the zones' file that gave the ids
    zones_in_use: int = 0  # where a request starts or ends
    same_zone_share: float = 0.0  # of the trips in the city, those dropped as same_zone
    pace: dict[str, Any] = field(default_factory=dict)  # the fit of an observed speed, and its error
    travel_times: str = ""  # a sentence on where they come from


@dataclass
class Tally:
    """The counts and messages that the stages of `prepare` add to, from which the summary is made."""

    rows: int = 0
    dropped: dict[str, int] = field(default_factory=lambda: dict.fromkeys(REASONS, 0))
    notes: dict[str, str] = field(default_factory=dict)  # by topic, so that each is said once
    warnings: dict[str, str] = field(default_factory=dict)  # by topic
    examples: dict[str, str] = field(default_factory=dict)  # by reason: a sentence on the first such row
    read: dict[str, Reading] = field(default_factory=dict)
    zone_field: str | None = None

    def drop(self, reason: str, alive: BoolArray, bad: BoolArray) -> None:
        """Count the rows that are `alive` and `bad`, and clear them in `alive`."""
        self.dropped[reason] += int(np.count_nonzero(alive & bad))
        alive &= ~bad

    def explain(self, reason: str) -> str:
        """A sentence on the rows dropped for `reason`, with the first example and the mend."""
        count = f"{self.dropped[reason]:,} of {self.rows:,} rows dropped as {reason}"
        return f"{count} ({REASONS[reason]}). {self.examples.get(reason, '')}".strip()


def shown(value: object) -> str:
    """A value from a file, short and quoted, for a one-line message."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")
