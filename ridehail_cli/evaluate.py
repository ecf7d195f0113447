"""The evaluate command."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from ridehail_cli.agents import agents_of
from ridehail_cli.console import progress_bar
from ridehail_cli.options import ClusterAddress, Resume, Workers, hours_of, listed


def evaluate(
    scenario: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A prepared scenario. [default: the built-in synthetic city]")
    ] = None,
    agents: Annotated[
        str | None, typer.Option(metavar="A,B", help="Names, or my_module:MyAgent. [default: gd,mnfba,nfba]")
    ] = None,
    fleet: Annotated[str, typer.Option(metavar="N,N", help="Numbers of vehicles.")] = "10000",
    days: Annotated[
        str | None, typer.Option(metavar="D,D", help="Test days; earlier ones are history. [default: the last quarter]")
    ] = None,
    seeds: Annotated[str, typer.Option(metavar="N,N", help="Seeds of the agents' random draws.")] = "0",
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="AGENT.NAME=V,V", help="Like mnfba.samples=1,5,10. Repeatable.")
    ] = None,
    hours: Annotated[str | None, typer.Option(metavar="FROM-TO", help="Play only these hours, like 8-12.")] = None,
    placement: Annotated[str, typer.Option(metavar="demand|even", help="Where the fleet starts.")] = "demand",
    objective: Annotated[str, typer.Option(metavar="served|income", help="What is rewarded.")] = "served",
    reposition: Annotated[bool, typer.Option("--reposition", help="Let idle vehicles move between zones.")] = False,
    patience: Annotated[int, typer.Option(metavar="EPOCHS", help="How long an unserved request stays open.")] = 0,
    optimum: Annotated[bool, typer.Option(help="Find the best possible, to give each run's share of it.")] = True,
    workers: Workers = 1,
    cluster: ClusterAddress = None,
    resume: Resume = None,
    json_file: Annotated[Path | None, typer.Option("--json", metavar="FILE", help="Write the runs as JSON.")] = None,
) -> None:
    """Compare dispatchers on a scenario's test days. Lists sweep."""
    from ridehail_agents import Evaluation
    from ridehail_cli.sweep import exit_if_failed, run_sweep
    from ridehail_cli.tables import print_results
    from ridehail_env.files import check_writable, write_text

    if json_file:
        check_writable(json_file)
    with progress_bar():
        evaluation = Evaluation(
            scenario,
            None if agents is None else agents_of(listed("--agents", agents, str, "gd,mnfba,nfba")),
            fleet=listed("--fleet", fleet, int, "5000,10000"),
            days=None if days is None else listed("--days", days, str, "2016-02-22,2016-02-23"),
            seeds=listed("--seeds", seeds, int, "0,1,2"),
            settings=settings_of(settings or []),
            hours=hours_of(hours),
            placement=placement,
            objective=objective,
            reposition=reposition,
            patience=patience,
            optimum=optimum,
        )
        results = run_sweep(evaluation, workers, cluster, resume)
    if len(results.runs):
        print_results(results)
    if json_file:
        write_text(json_file, results.to_json())
    exit_if_failed(results)


def settings_of(assignments: list[str]) -> dict[str, list[Any]]:
    """The values of each `--set`: numbers, true, false and null as in JSON, anything else as text."""
    settings: dict[str, list[Any]] = {}
    for assignment in assignments:
        key, _, values = assignment.partition("=")
        if not values.strip(", "):
            raise typer.BadParameter(f"{assignment!r} has no value. Write mnfba.samples=1,5,10", param_hint="--set")
        settings.setdefault(key.strip(), []).extend(listed("--set", values, _value, "mnfba.samples=1,5,10"))
    return settings


def _value(text: str) -> Any:
    try:
        return json.loads(text.lower() if text in ("True", "False") else text, parse_constant=str)
    except ValueError:
        return text
