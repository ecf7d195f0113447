"""The account of what became of every row."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Summary:
    """`rows` equals `kept` plus all of `dropped`."""

    rows: int
    kept: int
    dropped: dict[str, int]
    days: dict[str, int]
