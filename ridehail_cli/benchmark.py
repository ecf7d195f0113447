"""The benchmark command."""

import os
import sys
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ridehail_cli import flags
from ridehail_cli.console import err, out, progress_bar, table
from ridehail_cli.flags import agents_of, listed, option, settings_of

if TYPE_CHECKING:
    from ridehail_agents import Scorecard

AGENTS_HELP = (
    "Built-in names, my_module:MyAgent, or folders of trained policies. A folder of such folders is scored as one "
    "group; if they are named like thin-0 and thin-1, each plays its own task."
)
TASKS_HELP = "Any of paper, thin, surge, fine, streets, pool, market and electric, or my_module:my_task."
MODEL_HELP = (
    "Your own model of riders, drivers or the reward; join several with +. "
    "A task with a model gets a new name, and a scale of its own."
)


def benchmark(
    agents: Annotated[str | None, option("A,B", AGENTS_HELP, default="show only the reference scores")] = None,
    tasks: Annotated[str | None, option("T,T", TASKS_HELP, default="all")] = None,
    seeds: Annotated[str, option("N,N", "Seeds of the agents' random draws.")] = "0",
    settings: flags.Settings = None,
    model: Annotated[str | None, option("MODULE:CLASS", MODEL_HELP)] = None,
    workers: flags.Workers = 1,
    cluster: flags.ClusterAddress = None,
    resume: flags.Resume = None,
    json_file: Annotated[Path | None, option("FILE", "Write the scores and runs as JSON.", "--json")] = None,
    report: Annotated[Path | None, option("FILE", "Write an HTML report that works offline.", "--report")] = None,
) -> None:
    """Score dispatchers on the named tasks, beside the built-in agents: 0 is greedy and 100 the best."""
    import ridehail_agents
    import ridehail_cli.sweep  # noqa: F401 (It shows the sweep's log.)
    from ridehail_cli.evaluate import checked_outputs
    from ridehail_env.plumbing.shell import command_line
    from ridehail_env.tasks import TASKS

    asked = {"json": json_file, "report": report}
    files = checked_outputs({kind: file for kind, file in asked.items() if file}, resume, None)
    names = [] if agents is None else listed("--agents", agents, str, "gd,my_module:MyAgent")
    task_names = TASKS if tasks is None else listed("--tasks", tasks, str, "thin,surge")
    with progress_bar():
        chosen = [played for name in dict.fromkeys(task_names) if (played := flags.task_of(name))]
        card = ridehail_agents.benchmark(
            [_agent_or_group(name) for name in names],
            chosen,
            model=model,
            seeds=listed("--seeds", seeds, int, "0,1,2"),
            settings=settings_of(settings),
            workers=workers,
            cluster=cluster,
            resume=resume,
            keep_going=True,
        )
    command = command_line(["ridehail-env", *sys.argv[1:]])
    try:
        _print(card)
    finally:  # The files must not be lost with a closed pipe.
        if "json" in files:
            card.save(files["json"], command=command)
        if "report" in files:
            card.report(files["report"], command)
    counts = Counter((failure["member"], failure["task"], failure["error"]) for failure in card.failures)
    for (member, task, error), count in counts.items():
        err.print(f"Error: {count} run{'s' * (count > 1)} of {member} on {task} failed: {error}", soft_wrap=True)
    if card.failures:
        raise typer.Exit(2 if all(failure["mistake"] for failure in card.failures) else 1)


def _agent_or_group(name: str) -> Any:
    from ridehail_agents.evaluation.registry import AGENTS
    from ridehail_train.groups import is_group, load_group

    folder = os.path.expanduser(name)
    return {name: load_group(folder)} if name not in AGENTS and is_group(folder) else agents_of([name])[0]


def _print(card: "Scorecard") -> None:
    from ridehail_cli.scoreboard import marked, print_table

    for name, task in card.tasks.items():
        kind = " (synthetic)" if task.get("synthetic", True) else ""
        out.print(f"{task['id']}{kind}: {task['about']}", soft_wrap=True)
        out.print(f"{task['fleet']:,} vehicles, {len(task['test_days'])} test days", soft_wrap=True)
        ranking = table("  agent", "score", "95% interval", "reward a day", "runs", pad_edge=False)
        for row in card.ranking(name):
            label = f"{' ' if row['reference'] else '*'} {marked(row['agent'], row['sees_day_ahead'])}"
            interval = f"{row['low']:.1f} to {row['high']:.1f}"
            figures = f"{row['score']:.1f}", interval, f"{row['reward']:,.0f}", str(len(row["by_run"]))
            ranking.add_row(label, *figures, style=None if row["reference"] else "bold")
        print_table(ranking)
    scale = "100 is the optimum or, on streets, the best built-in agent that does not know the day."
    out.print(f"0 is the greedy agent. {scale}", soft_wrap=True)
    out.print(
        "* was played now. The others are reference scores." if len(card.scores) else "These are reference scores."
    )
    for note in card.notes:
        out.print(f"Note: {note}", soft_wrap=True)
