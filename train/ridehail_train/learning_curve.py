"""The picture of a training."""

import textwrap
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, StrMethodFormatter

from ridehail_env.plumbing.files import written_whole
from ridehail_train.training_options import Options
from ridehail_train.training_record import TrainingRecord


def draw_curve(
    path: Path, curve: list[dict[str, Any]], baselines: dict[str, float], options: Options, record: TrainingRecord
) -> None:
    """Draw the reward on the validation days and in training against the steps, and mark the policy that is kept."""
    figure = Figure((7, 4.4), layout="constrained")
    axes, below = figure.subplots(2, sharex=True, height_ratios=[3, 1])
    best = max(curve, key=lambda point: point["validation_reward"])
    steps, training, validation = (
        [point[name] for point in curve] for name in ("steps", "training_reward", "validation_reward")
    )
    axes.plot(steps, validation, color="#0b62a4", label=f"validation ({record.validation_text})")
    below.plot(steps[1:], training[1:], ".", color="#e08a1e", label="training days, while exploring")
    for name, reward in baselines.items():  # A line for a far weaker one would flatten the curve.
        label = f"{name} on validation: {reward:,.0f}"
        if reward == max(baselines.values()):
            axes.axhline(reward, color="0.35", linestyle="--", linewidth=1, label=label)
        else:
            axes.plot([], [], " ", label=f"{label} (not drawn)")
    axes.plot(best["steps"], best["validation_reward"], "o", color="#0b62a4", label="the policy kept")
    start = " from value-table (warm start)" if options.warm_start else ""
    title = f"{options.algo.upper()}{start}: {record.scenario}, {record.vehicles:,} vehicles"
    axes.set_title(textwrap.fill(title, 80), fontsize=10, parse_math=False)  # Its own wrap=True would parse math.
    below.set(xlabel="steps")
    axes.set(ylabel=f"{record.reward_name} a day")
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    for each in axes, below:
        each.yaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
        each.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside lower center", ncols=2, frameon=False, fontsize=9)
    with written_whole(path) as draft:
        figure.savefig(draft, dpi=100)
