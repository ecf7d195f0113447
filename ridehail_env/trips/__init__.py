"""From people's trip files to a scenario. pandas and pyarrow are loaded only when trips are read."""

from typing import TYPE_CHECKING, Any

from ridehail_env.scenario import Scenario
from ridehail_env.trips.options import Options
from ridehail_env.trips.summary import Summary

if TYPE_CHECKING:
    from ridehail_env.trips.reader import Trips

__all__ = ["Options", "Summary", "prepare", "prepare_with_summary"]


def prepare(trips: "Trips", **options: Any) -> Scenario:
    """A scenario from trip files, folders, globs or a DataFrame. `ridehail_env.trips.Options` lists the options."""
    return prepare_with_summary(trips, **options)[0]


def prepare_with_summary(trips: "Trips", **options: Any) -> tuple[Scenario, Summary]:
    """As `prepare`, with the account of what became of every row."""
    from ridehail_env.trips.pipeline import run

    return run(trips, Options(**options))
