"""`ridehail-env prepare`: trip files in, a scenario folder out."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from ridehail_cli import console


def prepare(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Trip files: CSV or Parquet.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The scenario folder to write.")],
    json_file: Annotated[Path | None, typer.Option("--json", metavar="F", help="Write the summary here.")] = None,
) -> None:
    """Turn trip files into a scenario."""
    from ridehail_env import prepare_with_summary
    from ridehail_env.files import write_text
    from ridehail_env.storage import check_destination

    check_destination(out)
    scenario, summary = prepare_with_summary(files, name=out.resolve().name)
    scenario.save(out)
    if json_file:
        write_text(json_file, json.dumps(asdict(summary), indent=1) + "\n")
    console.out.print(f"Wrote {scenario} to {out}")
