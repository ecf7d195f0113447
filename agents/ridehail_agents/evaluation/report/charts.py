"""The report's charts, as SVG images. They name no agent: the page's key does, so users' names stay HTML text."""

import base64
import io
import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, MultipleLocator, NullFormatter, PercentFormatter

from ridehail_agents.evaluation.report.standings import Standing
from ridehail_agents.evaluation.worlds import Score
from ridehail_env import Scenario

COLOURS = ("#d55e00", "#0072b2", "#009e73", "#7b4fa3", "#e69f00", "#56b4e9", "#cc79a7", "#7a5c3c", "#8a9a1b", "#222222")
LINES = ("solid", "dashed", "dotted")  # names in both Matplotlib and CSS
POINTS = 48  # at most, on a curve through the day
TICKS = (1, 5, 10, 15, 30, 60, 120, 180, 360)  # minutes
LEAST_MS = 1e-3
SIZE = (4.4, 3.3)  # inches: readable on a phone, and three fit side by side on a desktop

chart_style = style.context(
    [
        "default",
        {
            "svg.hashsalt": "ridehail",
            "font.size": 11.5,
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.edgecolor": "#9aa0a6",
            "axes.grid": True,
            "axes.axisbelow": True,
            "axes.formatter.useoffset": False,
            "grid.color": "#ececec",
        },
    ]
)


def line_of(standing: Standing) -> dict[str, Any]:
    """The agent's colour and kind of line."""
    turn, place = divmod(standing.number, len(COLOURS))
    return {"color": COLOURS[place], "linestyle": LINES[turn % len(LINES)]}


def data_url(kind: str, content: bytes) -> str:
    """An image as the value of a `src`."""
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"


@chart_style
def through_the_day(ranked: list[Standing], scenario: Scenario) -> tuple[str, str]:
    """The service rate and the idle vehicles by the clock, with the demand behind them."""
    figures = [Figure(figsize=SIZE, layout="constrained") for _ in range(2)]
    rates, idle = (figure.subplots() for figure in figures)
    starts = np.arange(0, scenario.epochs, math.ceil(scenario.epochs / POINTS))
    hours_each = scenario.city.epoch_seconds / 3600
    lengths = np.diff(starts, append=scenario.epochs)
    hours = (scenario.first_epoch + starts + lengths / 2) * hours_each

    # A day with seconds has one more decision than epochs. Leave out the first or the last, whichever is emptier.
    offered = ranked[0].epochs["offered"]
    first = int(len(offered) > scenario.epochs and offered[0] < offered[-1])

    def binned(standing: Standing, column: str) -> np.ndarray:
        return np.asarray(np.add.reduceat(standing.epochs[column][first : first + scenario.epochs], starts) / lengths)

    demand = binned(ranked[0], "offered")
    rates.fill_between(hours, 0.4 * demand / (demand.max() or 1), color="#e4e4e0", linewidth=0)
    for standing in ranked:
        served = binned(standing, "served")
        lost = binned(standing, "lost")
        look: dict[str, Any] = line_of(standing) | {"marker": "." if len(starts) < 13 else ""}
        rates.plot(hours, share(served, served + lost), **look)
        idle.plot(hours, binned(standing, "idle"), **look)
    rates.set(ylabel="service rate", ylim=(0, 1.02))
    rates.yaxis.set_major_formatter(PercentFormatter(1))
    idle.set(ylabel="idle vehicles", ylim=(0, max(idle.get_ylim()[1], 1)))
    idle.yaxis.set_major_formatter("{x:,g}")
    for axes in (rates, idle):
        _set_clock(axes, scenario.hours)
    return _svg(figures[0]), _svg(figures[1])


@chart_style
def quality_against_time(ranked: list[Standing], score: Score) -> str:
    """Each agent as a dot that carries its rank."""
    figure, axes = _scored(score)
    times = [max(1000 * standing.mean("seconds_per_epoch"), LEAST_MS) for standing in ranked]
    for rank, (standing, ms) in reversed(list(enumerate(zip(ranked, times, strict=True), 1))):
        spot = ms, standing.mean(score.column)
        colour = line_of(standing)["color"]
        axes.plot(*spot, "o", color=colour, markersize=17, markeredgecolor="white", zorder=3 + 1 / rank)
        axes.annotate(str(rank), spot, color="white", ha="center", va="center_baseline", size=10.5, zorder=3 + 1 / rank)
    decades = np.floor(np.log10(min(times) / 1.3)), np.ceil(np.log10(max(times) * 1.3))
    axes.set(xscale="log", xlabel="deciding time, ms per epoch", xlim=np.power(10, decades), ymargin=0.12)
    axes.xaxis.set_major_locator(LogLocator(numticks=5))
    axes.xaxis.set_major_formatter("{x:,g}")
    axes.xaxis.set_minor_formatter(NullFormatter())
    return _svg(figure)


@chart_style
def against_fleet(
    fleets: dict[int, list[Standing]], score: Score, *, target: float | None = None, from_zero: bool = False
) -> str:
    """Each agent's score over the sizes of the fleet, with a line at the `target`."""
    figure, axes = _scored(score)
    if target is not None:
        axes.axhline(target, color="#5f666d", linestyle="dashed", linewidth=1)
        axes.annotate("target", (0.02, target), xycoords=("axes fraction", "data"), va="bottom", color="#5f666d")
    curves: dict[str, dict[int, Standing]] = {}
    for fleet, ranked in fleets.items():
        for standing in ranked:
            curves.setdefault(standing.label, {})[fleet] = standing
    for curve in curves.values():
        own = list(curve.values())
        axes.plot(list(curve), [standing.mean(score.column) for standing in own], marker="o", **line_of(own[0]))
    if from_zero:
        _start_at_zero(axes)
    axes.set_xlabel("vehicles")
    axes.xaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter("{x:,.0f}")
    return _svg(figure)


@chart_style
def by_clock(curves: list[tuple[Standing, pd.DataFrame]], score: Score, hours: tuple[float, float]) -> str:
    """A column of each agent's table, whose index is the hour in the middle of each part of the day."""
    figure, axes = _scored(score)
    for standing, table in curves:
        axes.plot(table.index, table[score.column], marker=".", **line_of(standing))
    if "%" not in score.pattern:
        _start_at_zero(axes)
    demand = curves[0][1]["requests"].fillna(0)
    behind: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "color": "#e4e4e0", "linewidth": 0, "zorder": 0}
    axes.fill_between(demand.index, 0.3 * demand / (demand.max() or 1), **behind)
    _set_clock(axes, hours)
    return _svg(figure)


def share(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """`part / whole`, NaN where the whole is 0."""
    return np.asarray(np.divide(part, whole, out=np.full(len(part), np.nan), where=whole > 0))


def _start_at_zero(axes: Axes) -> None:
    """Stretch the upright axis to 0, so that a small difference looks small."""
    bottom, top = axes.get_ylim()
    axes.set_ylim(min(bottom, 0), max(1.05 * top, 0))


def _set_clock(axes: Axes, hours: tuple[float, float]) -> None:
    """Show these hours along the axes, with the finest tick that parts them into at most four."""
    tick = next(minutes for minutes in TICKS if 4 * minutes >= 60 * (hours[1] - hours[0]))
    axes.set_xlim(hours)
    axes.xaxis.set_major_locator(MultipleLocator(tick / 60))
    axes.xaxis.set_major_formatter(lambda hour, _: "{:02d}:{:02d}".format(*divmod(round(hour * 60), 60)))


def _scored(score: Score) -> tuple[Figure, Axes]:
    figure = Figure(figsize=SIZE, layout="constrained")
    axes = figure.subplots()
    axes.set_ylabel(score.name)
    axes.yaxis.set_major_formatter(PercentFormatter(1) if "%" in score.pattern else "{x:,.10g}")
    return figure, axes


def _svg(figure: Figure) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="svg", metadata={"Date": None, "Creator": None})
    return data_url("svg+xml", buffer.getvalue())
