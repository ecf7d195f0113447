"""A benchmark's scores: as tables, as JSON, for rliable and as a page."""

import json
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ridehail_env import RideHailError
from ridehail_env.plumbing.arrays import FloatArray
from ridehail_env.plumbing.errors import one_of
from ridehail_env.plumbing.files import PathLike, read_json, write_text

FORMAT = "ridehail-env benchmark"
FORMAT_VERSION = 1
COLUMNS = ["agent", "task", "score", "low", "high", "reward", "by_run", "sees_day_ahead"]


class Scorecard:
    """What `benchmark` returns.

    Attributes:
        scores: a row for each agent and task: the `score`, its 95% interval from `low` to `high`, the mean `reward` of
            a day, `by_run`, the score of each member of a group or else of each seed, and `sees_day_ahead`.
        references: the same for the built-in agents and PPO, as shipped.
        runs: the evaluator's rows, with the `task`, and the `member` of the agent that played.
        tasks: each task's id, fingerprint, fleet, rules and test days, by name.
        notes, failures: what was not scored, and why.
    """

    def __init__(self, document: dict[str, Any]) -> None:
        document = document | {part: list(map(_with_mark, document[part])) for part in ("scores", "references")}
        self._document = {"format": FORMAT, "format_version": FORMAT_VERSION, **document}
        self.scores = pd.DataFrame(document["scores"])[COLUMNS] if document["scores"] else pd.DataFrame(columns=COLUMNS)
        self.references = pd.DataFrame(document["references"])[COLUMNS]
        self.runs = pd.DataFrame(document["runs"]).fillna(math.nan)
        self.tasks: dict[str, dict[str, Any]] = {each["task"]: each for each in document["tasks"]}
        self.notes: list[str] = list(document["notes"])
        self.failures: list[dict[str, Any]] = list(document["failures"])

    def ranking(self, task: str) -> list[dict[str, Any]]:
        """A task's scores and reference scores, the best first. `reference` tells them apart."""
        one_of("task", task, self.tasks)
        rows = [
            {**row, "reference": part == "references"}
            for part in ("scores", "references")
            for row in self._document[part]
            if row["task"] == task
        ]
        return sorted(rows, key=lambda row: -row["score"])

    def rliable(self, tasks: Iterable[str] | None = None, *, references: bool = False) -> dict[str, FloatArray]:
        """For each agent a (runs, tasks) matrix of scores over 100, as `rliable.library` takes them.

        The columns are `tasks`, by default those on which every agent has a score. With `references`, the shipped
        agents that have them all are added, named like "shadow (reference)".
        """
        own = _by_agent(self.scores, "")
        shipped = _by_agent(self.references, " (reference)") if references else {}
        if tasks is None:
            tasks = [name for name in self.tasks if all(name in scores for scores in own.values())]
        names = [one_of("task", name, self.tasks) for name in ([tasks] if isinstance(tasks, str) else tasks)]
        if not names:
            raise RideHailError("There is no task on which every agent has a score. Benchmark each world by itself.")
        matrices = {}
        for agent, scores in (shipped | own).items():
            counts = {name: len(scores.get(name, ())) for name in names}
            if min(counts.values()) == max(counts.values()) > 0:
                matrices[agent] = np.transpose([scores[name] for name in names]) / 100
            elif agent in own:
                raise RideHailError(f"rliable needs as many runs on each task, but {agent} has {counts}. Name fewer.")
        return matrices

    def save(self, path: PathLike, **more: Any) -> None:
        """Write it as JSON, whole or not at all."""
        write_text(path, json.dumps(self._document | more, indent=1) + "\n")

    @staticmethod
    def load(path: PathLike) -> "Scorecard":
        """What `save` or `benchmark --json` wrote."""
        wrong = RideHailError(f"{path} cannot be read as scores. Give a file that benchmark --json wrote.")
        try:
            document = read_json(Path(path).read_bytes())
            if document["format"] == FORMAT and document["format_version"] <= FORMAT_VERSION:
                return Scorecard(document)
        except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
            raise wrong from error
        if document["format"] != FORMAT:
            raise wrong
        raise RideHailError(f"{path} was written by a newer ridehail-env. Upgrade ridehail-env.")

    def report(self, path: PathLike, command: str = "") -> None:
        """Write an HTML page that works offline. It shows the `command` that made the scores, if there is one."""
        import jinja2

        template = jinja2.Template(
            Path(__file__).with_name("scorecard.html").read_text("utf-8"),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
        )
        write_text(path, template.render(card=self, versions=self._document["versions"], command=command))

    def __repr__(self) -> str:
        shown = self.scores if len(self.scores) else self.references
        table = shown[["agent", "task", "score", "low", "high", "sees_day_ahead"]]
        return "\n".join([table.to_string(index=False, float_format="{:.1f}".format), *self.notes])


def _with_mark(row: dict[str, Any]) -> dict[str, Any]:
    """A score with `sees_day_ahead`. Files of version 0.2.0 lack it, and there only the name nfba tells."""
    return {**row, "sees_day_ahead": row.get("sees_day_ahead", row["agent"] == "nfba")}


def _by_agent(scores: pd.DataFrame, suffix: str) -> dict[str, dict[str, list[float]]]:
    """The scores of the runs, by agent and task."""
    agents = scores.groupby("agent", sort=False)
    return {f"{agent}{suffix}": dict(zip(own["task"], own["by_run"], strict=True)) for agent, own in agents}
