"""Table III and Figure 8 as pictures."""

import datetime
import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from ridehail_agents.evaluation.paper import published
from ridehail_env.plumbing.files import written_whole

COLOURS = {"mnfba": "#d55e00", "olstm": "#0072b2", "gd": "#555555", "tsots": "#009e73", "tsonn": "#cc79a7"}
MARKERS = {"mnfba": "o", "olstm": "s", "gd": "v", "tsots": "^", "tsonn": "x"}
NAMES = {"rsr": "service rate", "adi": "driver income a day", "seconds_per_epoch": "seconds an epoch"}
SETTINGS = {"samples": "samples, at lookahead 5", "lookahead": "lookahead, at 10 samples"}
DAY_LABELS = 8


def draw_table(table: pd.DataFrame, title: str, path: Path) -> None:
    """Each measure by agent and fleet: ours as bars, the paper's as marks."""
    figure = Figure(figsize=(12, 4.6), layout="constrained")
    panels = np.ravel(figure.subplots(1, 3, sharey=True))
    agents, fleets = table["agent"].unique(), table["fleet"].unique()
    for axes, measure in zip(panels, published.MEASURES, strict=True):
        for number, (fleet, rows) in enumerate(table.groupby("fleet", sort=False)):
            places = np.arange(len(agents)) + 0.8 * ((number + 0.5) / len(fleets) - 0.5)
            colour = colormaps["Blues"](0.3 + 0.6 * number / len(fleets))
            axes.barh(places, rows[measure], 0.8 / len(fleets), color=colour, label=f"{fleet:,} vehicles")
            if rows[f"paper_{measure}"].notna().any():
                axes.plot(rows[f"paper_{measure}"], places, "D", color="#d55e00", markersize=4, label="the paper")
        axes.set(xlabel=NAMES[measure], yticks=range(len(agents)), yticklabels=[_name(each) for each in agents])
        _scale(axes, measure, "x")
    panels[0].invert_yaxis()
    handles, names = panels[0].get_legend_handles_labels()
    legend = dict(zip(names, handles, strict=True))
    figure.legend(legend.values(), legend.keys(), loc="outside lower center", ncols=6, frameon=False)
    _save(figure, f"Table III on {title}", path)


def draw_figure(points: pd.DataFrame, title: str, path: Path) -> None:
    """The six panels."""
    figure = Figure(figsize=(11, 10.5), layout="constrained")
    panels = dict(zip("abcdef", np.ravel(figure.subplots(3, 2)), strict=True))
    days = sorted(points["day"].unique())
    for letter, rows in points.assign(x=points["day"].map(days.index)).groupby("panel"):
        axes = panels[letter]
        measure = rows["measure"].iloc[0]
        setting = "samples" if letter in "ce" else "lookahead"
        if letter in "ab":
            subject = _by_agent(axes, rows)
        elif letter in "cd":
            subject = _by_setting(axes, rows, setting)
        else:
            subject = _times(axes, rows, setting)
        if letter in "abcd":
            ticks = range(0, len(days), math.ceil(len(days) / DAY_LABELS))
            dates = [datetime.date.fromisoformat(days[tick]).strftime("%a\n%d %b") for tick in ticks]
            axes.set_xticks(ticks, dates, fontsize=8)
        if letter == "a" and rows["paper"].notna().any() and rows["fleet"].iloc[0] == published.FIGURE_FLEET:
            axes.axhspan(
                *published.MNFBA_DAILY_RSR, color=COLOURS["mnfba"], alpha=0.08, lw=0, label="its MNFBA\nby day"
            )
        axes.set_title(f"({letter}) {subject}", loc="left", fontsize=11)
        axes.set_ylabel(NAMES[measure])
        _scale(axes, measure, "y")
        axes.legend(frameon=False, fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))
    _save(figure, f"Figure 8 on {title}, {points['fleet'].iloc[0]:,} vehicles", path)


def _by_agent(axes: Axes, rows: pd.DataFrame) -> str:
    for agent, line in rows.groupby("agent", sort=False):
        axes.plot(line["x"], line["value"], color=COLOURS[agent], marker=MARKERS[agent], ms=4, label=_name(agent))
        if line["paper"].notna().any():
            axes.axhline(line["paper"].iloc[0], color=COLOURS[agent], linestyle=":")
    if rows["paper"].notna().any():
        axes.plot([], [], ":", color="black", label="the paper's\nmeans")
    return "The online agents by day"


def _by_setting(axes: Axes, rows: pd.DataFrame, setting: str) -> str:
    for shade, (value, line) in zip(np.linspace(0.35, 1, rows[setting].nunique()), rows.groupby(setting), strict=True):
        axes.plot(line["x"], line["value"], "o-", color=colormaps["Oranges"](shade), ms=4, label=f"{setting} {value}")
        if line["paper"].notna().any():
            axes.axhline(line["paper"].iloc[0], color="black", linestyle=":", label=f"the paper's\nmean at {value}")
    return f"MNFBA by {SETTINGS[setting]}"


def _times(axes: Axes, rows: pd.DataFrame, setting: str) -> str:
    for agent, line in rows.groupby("agent", sort=False):
        style: dict[str, Any] = {"color": COLOURS[agent], "marker": MARKERS[agent]}
        axes.plot(line[setting], line["value"], ms=4, label=_name(agent), **style)
        if line["paper"].notna().any():
            axes.plot(line[setting], line["paper"], ls="", mfc="none", label=f"the paper's\n{_name(agent)}", **style)
    axes.set(xlabel=setting, xticks=rows[setting].unique().tolist())
    return f"Time by {SETTINGS[setting]}"


def _name(label: str) -> str:
    name, space, settings = label.partition(" ")
    return name.upper() + space + settings


def _scale(axes: Axes, measure: str, side: str) -> None:
    axis = getattr(axes, f"{side}axis")
    if measure == "seconds_per_epoch":
        axes.set(**{f"{side}scale": "log"})
    else:
        axis.set_major_formatter((lambda share, _: f"{100 * share:g}%") if measure == "rsr" else EngFormatter(sep=""))
    axis.grid(alpha=0.25)
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)


def _save(figure: Figure, title: str, path: Path) -> None:
    figure.suptitle(title, parse_math=False)
    with written_whole(path) as draft:
        figure.savefig(draft, dpi=100)
