"""The train command."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ridehail_cli import console
from ridehail_cli.flags import hours_of, listed

if TYPE_CHECKING:
    from ridehail_train import Trained


def _option(metavar: str, text: str, default: str) -> Any:
    """An option whose default is None, so that --resume can tell it from one that was given."""
    return typer.Option(metavar=metavar, help=f"{text} [default: {default}]")


def train(
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new folder for the policy and its checkpoint.")],
    algo: Annotated[str | None, _option("ppo|a2c|sac|td3", "The algorithm.", "ppo")] = None,
    scenario: Annotated[Path | None, _option("DIR", "A prepared scenario.", "the built-in synthetic city")] = None,
    fleet: Annotated[int | None, _option("N", "The number of vehicles.", "10000")] = None,
    days: Annotated[str | None, _option("D,D", "Test days; training uses earlier ones.", "the last quarter")] = None,
    steps: Annotated[int | None, _option("N", "Steps, rounded up to whole days.", "tuned for the algorithm")] = None,
    seed: Annotated[int | None, _option("N", "The same seed trains the same policy.", "0")] = None,
    policy: Annotated[str | None, _option("zones|mlp", "Weights shared across zones, or not.", "zones")] = None,
    warm_start: Annotated[bool, typer.Option("--warm-start", help="Learn a correction to value-table.")] = False,
    hours: Annotated[str | None, typer.Option(metavar="FROM-TO", help="Play only these hours, like 8-12.")] = None,
    placement: Annotated[str | None, _option("demand|even", "Where the fleet starts.", "demand")] = None,
    objective: Annotated[str | None, _option("served|income", "What is rewarded.", "served")] = None,
    reposition: Annotated[bool, typer.Option("--reposition", help="Let idle vehicles move between zones.")] = False,
    patience: Annotated[int | None, _option("EPOCHS", "How long an unserved request stays open.", "0")] = None,
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="NAME=V", help="A hyperparameter, like gamma=0.99. Repeatable.")
    ] = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Go on from the checkpoint in --out. Other options default to its own.")
    ] = False,
) -> None:
    """Train a policy on a scenario's history days. Its folder is then an agent for evaluate."""
    import ridehail_train
    from ridehail_env.plumbing.manifest import MANIFEST

    options = {
        "algo": algo and algo.lower(),
        "fleet": fleet,
        "days": None if days is None else listed("--days", days, str, "2016-02-22,2016-02-23"),
        "steps": steps,
        "seed": seed,
        "policy": policy,
        "warm_start": warm_start or None,
        "hours": hours_of(hours),
        "placement": placement,
        "objective": objective,
        "reposition": reposition or None,
        "patience": patience,
        "settings": dict(map(_setting, settings or [])),
    }
    given = {name: value for name, value in options.items() if value is not None}
    try:
        with console.progress_bar():
            trained = ridehail_train.train(scenario, out=out, resume=resume, **given)
    except KeyboardInterrupt:
        again = shlex.join(["ridehail-env", "train", "--out", str(out), "--resume"])
        saved = (out / MANIFEST).exists()
        console.err.print(f"Stopped. To go on: {again}" if saved else "Stopped before training began.", soft_wrap=True)
        raise typer.Exit(130) from None
    console.out.print(_summary(trained), soft_wrap=True)


def _setting(assignment: str) -> tuple[str, float]:
    name, _, text = assignment.partition("=")
    try:
        value = float(text)
    except ValueError:
        raise typer.BadParameter(f"{assignment!r} cannot be read. Write gamma=0.99", param_hint="--set") from None
    return name.strip(), int(value) if value.is_integer() else value


def _summary(trained: "Trained") -> str:
    from ridehail_train.folder import CURVE, read

    manifest, curve = read(trained.folder)[0], trained.curve
    options, fit, rewards = manifest["options"], manifest["fit"], curve.validation_reward
    rows = {"greedy": trained.greedy_reward}
    if options["warm_start"]:
        rows["value-table, the warm start"] = rewards.iloc[0]
    rows[f"the policy kept, at step {curve.steps[rewards.idxmax()]:,}"] = rewards.max()
    start = "from a warm start" if options["warm_start"] else "from scratch"
    lines = [
        f"Trained {options['algo'].upper()} {start} on {fit['scenario']} with {fit['vehicles']:,} vehicles: "
        f"{curve.steps.iloc[-1]:,} steps in {curve.cpu_seconds.iloc[-1]:,.0f} s of CPU time.",
        f"{'Income' if options['objective'] == 'income' else 'Requests served'} a day in validation "
        f"({', '.join(trained.validation_days)}):",
        *(f"  {name:{max(map(len, rows))}} {reward:10,.0f}" for name, reward in rows.items()),
    ]
    if rewards.idxmax() == 0:
        lines.append("Training did not improve on the policy that it started from. Try more --steps.")
    lines += [
        f"Learning curve: {trained.folder / CURVE}",
        f"Score it on the test days: {_evaluation(trained, manifest)}",
    ]
    return "\n".join(lines)


def _evaluation(trained: "Trained", manifest: dict[str, Any]) -> str:
    """The evaluate command that fits the policy."""
    from ridehail_agents.evaluation.registry import AGENTS

    options, folder = manifest["options"], str(trained.folder)
    flags = {
        "--scenario": manifest["scenario_folder"],
        "--agents": f"gd,mnfba,{'./' * (folder in AGENTS)}{folder},nfba",
        "--fleet": manifest["fit"]["vehicles"],
        "--days": ",".join(options["days"]),
        "--hours": options["hours"] and "{:g}-{:g}".format(*options["hours"]),
        "--placement": options["placement"] != "demand" and options["placement"],
        "--objective": options["objective"] != "served" and options["objective"],
        "--patience": options["patience"],
    }
    words = [str(word) for flag, value in flags.items() if value for word in (flag, value)]
    return shlex.join(["ridehail-env", "evaluate", *words, *["--reposition"] * options["reposition"]])
