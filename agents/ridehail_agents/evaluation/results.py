"""What an evaluation returns: its tables, and the ways to write them."""

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ridehail_agents.evaluation.export import export
from ridehail_agents.evaluation.metrics import plain
from ridehail_agents.evaluation.tables import FORMAT_VERSION, RunTables
from ridehail_env import RideHailError
from ridehail_env.plumbing.files import PathLike, read_json, write_text

if TYPE_CHECKING:
    from ridehail_agents.evaluation.report.areas import Areas


class Results(RunTables):
    """An evaluation's tables. Each begins with the columns agent, settings, fleet, day and seed.

    If fleets were given zone by zone, `placement` follows, and numbers them in order: "given 1", "given 2".
    So does whatever is `swept`, such as `demand` or `seats`.
    """

    def to_json(self, **more: Any) -> str:
        """The runs with their `description`. An undefined ratio is null."""
        runs = [{key: _null_for_nan(value) for key, value in record.items()} for record in self._records()]
        failures = [{**self._keys(job), "error": failure.error} for job, failure in self.failures]
        document = {"runs": runs, "failures": failures, **self.description(), **more}
        return json.dumps(document, indent=1, default=plain) + "\n"

    def save(self, path: PathLike, **more: Any) -> None:
        """Write `to_json` to a file."""
        write_text(path, self.to_json(**more))

    @staticmethod
    def load(path: PathLike) -> dict[str, Any]:
        """What `save` or `--json` wrote, with the `runs` as a data frame."""
        try:
            document = read_json(Path(path).read_bytes())
            if document["format_version"] <= FORMAT_VERSION:
                return {**document, "runs": pd.DataFrame(document["runs"]).fillna(math.nan)}
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise RideHailError(f"{path} cannot be read as results. Give a file that --json wrote.") from error
        raise RideHailError(f"{path} was written by a newer ridehail-env. Upgrade ridehail-env.")

    def export(self, table: str, path: PathLike) -> None:
        """Write the "runs", "epochs", "zones", "trips", "stops" or "requests" as .csv or .parquet."""
        export(self, table, path)

    def report(self, path: PathLike, command: str = "", areas: "PathLike | Areas | None" = None) -> None:
        """Write an HTML report that works offline. It shows the `command` that made the runs, if there is one.

        `areas` is a file of named shapes, such as neighbourhoods, by which service and waits are listed on streets.
        Those parts of the report need an evaluation with `requests=True`.
        """
        from ridehail_agents.evaluation.report import report_html  # It loads Matplotlib, which is slow.

        write_text(path, report_html(self, command, areas=areas))


def _null_for_nan(value: object) -> object:
    return None if isinstance(value, float) and math.isnan(value) else value
