"""The train command."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ridehail_cli import console, flags
from ridehail_cli.flags import option, options_of
from ridehail_cli.rule_flags import rule_keywords_of, with_rule_flags

if TYPE_CHECKING:
    from ridehail_train import Trained

ALGO_HELP = "The algorithm. On streets, values learns what a vehicle's plan is worth."
POLICY_HELP = "Weights shared across zones, one network for the whole city, or on streets one that weighs each offer."


@with_rule_flags(defaults=False)
def train(
    out: Annotated[Path, option("DIR", "A new folder for the policy and its checkpoint.")],
    algo: Annotated[str | None, option("ppo|a2c|sac|td3|values", ALGO_HELP, default="ppo", parser=str.lower)] = None,
    scenario: flags.ScenarioFolder = None,
    task: flags.TaskName = None,
    fleet: Annotated[str | None, option("N|auto", "The number of vehicles.", default="10000, or a file's rows")] = None,
    days: flags.Days = None,
    steps: Annotated[int | None, option("N", "Steps, rounded up to whole days.", default="tuned for --algo")] = None,
    seed: Annotated[int | None, option("N", "The same seed trains the same policy.", default="0")] = None,
    policy: Annotated[str | None, option("zones|mlp|offers", POLICY_HELP, default="zones")] = None,
    network: Annotated[str | None, option("MODULE:CLASS", "A PyTorch network of your own.")] = None,
    warm_start: Annotated[
        bool, typer.Option("--warm-start", help="Learn a correction to value-table, not surplus.")
    ] = False,
    hours: flags.Hours = None,
    placement: Annotated[str | None, option("demand|even", "Where the fleet starts.", default="demand")] = None,
    streets: flags.Streets = False,
    start: flags.Start = None,
    hold: Annotated[int | None, option("EPOCHS", "On streets, how long an action lasts.", default="10 minutes")] = None,
    settings: Annotated[list[str] | None, option("NAME=V", "Like gamma=0.99. Repeatable.", "--set")] = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Go on from the checkpoint in --out. Other options default to its own.")
    ] = False,
    **rule_flags: Any,
) -> None:
    """Train a policy on a scenario's history days. Its folder is then an agent for evaluate."""
    import ridehail_train
    from ridehail_env.plumbing.manifest import MANIFEST
    from ridehail_env.plumbing.shell import command_line
    from ridehail_train.training_options import Options

    # A flag that is not given is left out, so that --resume can keep the training's own.
    given = {name: value for name, value in options_of(locals(), Options).items() if value is not False}
    given |= rule_keywords_of(rule_flags)
    given["settings"] = dict(map(_setting, settings or []))
    if task is not None:
        given["task"] = flags.task_of(task)
    if fleet is not None:
        given["fleet"] = _fleet(fleet)
    try:
        with console.progress_bar():
            trained = ridehail_train.train(scenario, out=out, resume=resume, **given)
    except KeyboardInterrupt:
        again = command_line(["ridehail-env", "train", "--out", str(out), "--resume"])
        saved = (out / MANIFEST).exists()
        console.err.print(f"Stopped. To go on: {again}" if saved else "Stopped before training began.", soft_wrap=True)
        raise typer.Exit(130) from None
    console.out.print(_summary(trained), soft_wrap=True)


def _fleet(text: str) -> int | str:
    try:
        return "auto" if text.strip().lower() == "auto" else int(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r:.80} cannot be read. Write 2000 or auto", param_hint="--fleet") from None


def _setting(assignment: str) -> tuple[str, float]:
    name, _, text = assignment.partition("=")
    try:
        value = float(text)
    except ValueError:
        raise typer.BadParameter(f"{assignment!r:.80} cannot be read. Write gamma=0.99", param_hint="--set") from None
    return name.strip(), int(value) if value.is_integer() else value


def _summary(trained: "Trained") -> str:
    from ridehail_train.folder import CURVE, read
    from ridehail_train.training_record import TrainingRecord

    manifest = read(trained.folder)[0]
    curve = trained.curve
    options = manifest["options"]
    fit = manifest["fit"]
    rewards = curve.validation_reward
    rows = dict(trained.baselines)
    if options["warm_start"]:
        rows["value-table, the warm start"] = rewards.iloc[0]
    if options.get("streets"):
        rows["the untrained policy"] = rewards.iloc[0]
    rows[f"the policy kept, at step {curve.steps[rewards.idxmax()]:,}"] = rewards.max()
    start = " from a warm start" if options["warm_start"] else ""
    record = TrainingRecord.read(fit)
    lines = [
        f"Trained {options['algo'].upper()}{start} on {fit['scenario']} with {fit['vehicles']:,} vehicles: "
        f"{curve.steps.iloc[-1]:,} steps in {curve.cpu_seconds.iloc[-1]:,.0f} s of CPU time.",
        f"{record.reward_name.capitalize()} a day in validation ({record.validation_text}):",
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
    """The command that scores the policy."""
    from ridehail_agents.common.viewing import flag_text
    from ridehail_agents.evaluation.registry import AGENTS
    from ridehail_env.plumbing.shell import command_line
    from ridehail_train.training import TABLE_FILES, TASK_ORIGIN
    from ridehail_train.training_record import TrainingRecord

    options = manifest["options"]
    folder = str(trained.folder)
    if folder in AGENTS:
        folder = f"./{folder}"
    rules = TrainingRecord.read(manifest["fit"]).rules
    streets = rules.world == "streets"
    if options["task"]:
        rival = "priced" if streets else "surplus"
        name = manifest.get(TASK_ORIGIN) or options["task"]
        return command_line(["ridehail-env", "benchmark", "--tasks", name, "--agents", f"{rival},{folder}"])
    values = {
        "--scenario": manifest["scenario_folder"],
        "--agents": f"batch,priced,{folder}" if streets else f"gd,mnfba,surplus,{folder},nfba",
        "--fleet": manifest["fit"]["vehicles"],
        "--days": ",".join(options["days"]),
        "--hours": options["hours"] and "{:g}-{:g}".format(*options["hours"]),
        "--placement": options["placement"] != "demand" and options["placement"],
        "--start": isinstance(options.get("start"), str) and options["start"],
    }
    words = ["--streets"] if streets else []
    words += [str(word) for flag, value in values.items() if value for word in (flag, value)]
    for rule in rules.catalogue():
        value = getattr(rules, rule.name)
        if hasattr(value, "stored"):  # It is a table, which may have come from no file.
            words += [rule.flag, manifest.get(TABLE_FILES, {}).get(rule.name, "FILE")]
        elif value != rule.default:
            words += [rule.flag] if value is True else [rule.flag, flag_text(value)]
    return command_line(["ridehail-env", "evaluate", *words])
