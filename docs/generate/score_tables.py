"""The README's scores, from the reference rewards that ship with the package."""

import json

from markdown_tables import code, table

from ridehail_agents.evaluation.benchmark import reference
from ridehail_agents.evaluation.benchmark.scale import Scale
from ridehail_env.tasks import TASKS, task

ZONE_AGENTS = {
    "mnfba": "the paper's method",
    "surplus": "a heuristic with two numbers",
    "ppo": "reinforcement learning by `train`",
    "shadow": "which plans ahead, and learns what a vehicle is worth in each zone",
}
STREET_AGENTS = {
    "batch": "the most requests each minute",
    "replan": "which also reassigns waiting riders",
    "priced": "which puts a price on driving time",
    "ppo": "reinforcement learning by `train`",
    "adp": "approximate dynamic programming",
    "values": "trained by `train --algo values`",
    "batch surge=dynamic": "which raises fares where requests are lost",
    "batch charging=planned charge_below=best": "which charges when vehicles can be spared",
    "hindsight": "which knows the day in advance",
}


def _scores(heading: str, agents: dict[str, str], *, streets: bool) -> str:
    """A row for each of the agents that has a score, and a column for each task of the world."""
    stored = json.loads(reference.FILE.read_bytes())
    tasks = [each for each in map(task, TASKS) if each.streets == streets and each.id in stored]
    rows = []
    for agent, about in agents.items():
        cells = []
        for each in tasks:
            entry = stored[each.id]
            rewards = entry["rewards"].get(agent)
            cells.append(str(round(Scale(**entry["scale"]).score(rewards)["score"])) if rewards else "")
        if any(cells):
            rows.append([f"{code(agent)}, {about}", *cells])
    return table([heading, *(code(each.name) for each in tasks)], rows, numbers=True)


WRITERS = {
    "scores in zones": lambda: _scores("In zones", ZONE_AGENTS, streets=False),
    "scores on streets": lambda: _scores("On streets", STREET_AGENTS, streets=True),
}
