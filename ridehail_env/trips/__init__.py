"""From people's trip files to a scenario. pandas and pyarrow are loaded only when trips are read."""

import warnings
from dataclasses import fields
from typing import TYPE_CHECKING, Any

from ridehail_env.plumbing.aliases import keep_old_paths
from ridehail_env.plumbing.errors import one_of
from ridehail_env.scenario import Scenario
from ridehail_env.trips.options import STREET_EPOCH_MINUTES, Options
from ridehail_env.trips.summary import Summary
from ridehail_env.trips.tlc import download_tlc

if TYPE_CHECKING:
    from ridehail_env.trips.reading.tables import Trips

__all__ = ["Options", "Summary", "download_tlc", "prepare", "prepare_with_summary"]
keep_old_paths(__name__)


def prepare(trips: "Trips", **options: Any) -> Scenario:
    """A scenario from trip files, folders, globs or DataFrames. `ridehail_env.trips.Options` lists the options."""
    scenario, summary = prepare_with_summary(trips, **options)
    for warning in summary.warnings:
        warnings.warn(warning, stacklevel=2)
    return scenario


def prepare_with_summary(trips: "Trips", **options: Any) -> tuple[Scenario, Summary]:
    """As `prepare`, with the account of what became of every row. Warnings are in the summary and are not issued."""
    from ridehail_env.trips.pipeline import run

    for name in options:
        one_of("option", name, [field.name for field in fields(Options)])
    if options.get("streets"):
        options.setdefault("epoch_minutes", STREET_EPOCH_MINUTES)
    return run(trips, Options(**options))
