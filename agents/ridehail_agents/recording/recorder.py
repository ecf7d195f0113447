"""`record`: which days are played, by whom, and what is said of them."""

import copy
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ridehail_agents.common.protocol import Agent
from ridehail_agents.evaluation.registry import AgentLike, AgentSpec, expand
from ridehail_agents.evaluation.runner import versions
from ridehail_agents.evaluation.worlds import World, world_of
from ridehail_agents.gd import GreedyAgent
from ridehail_agents.recording import minari_folder
from ridehail_agents.recording.nearest_values import nearest_values
from ridehail_agents.recording.recovery import VALUES, Stage
from ridehail_agents.recording.takes import Policy, check_size, earned, take
from ridehail_env import RideHailError, Scenario
from ridehail_env.plumbing.errors import one_of, whole_number
from ridehail_env.plumbing.files import PathLike
from ridehail_env.plumbing.progress import report, reporting_to

FORMAT_VERSION = 1
BLOCKS = 5  # of history days. The agent is fitted once for each, without it.


@dataclass(frozen=True)
class Recording:
    """What `record` wrote. The dataset's metadata has the same fields under "ridehail". Rewards are means a day."""

    agent: str
    sees_day_ahead: bool
    form: str
    scenario: str
    split: str
    days: list[str]
    reward: float  # in the dataset
    agent_reward: float  # of the agent's own actions
    greedy_reward: float | None = None  # This and the next two are for the values form.
    reward_kept: float | None = None  # of the agent's reward, if that is positive
    score_kept: float | None = None  # of the agent's gain over greedy dispatch, if it has one
    folder: Path | None = None  # not stored

    def __str__(self) -> str:
        who = f"{self.agent}, which sees the day ahead," if self.sees_day_ahead else self.agent
        days = f"{len(self.days)} {self.split} day{'s' * (len(self.days) > 1)}"
        text = f"{who} on {days} of {self.scenario}, in the {self.form} form: a reward of {self.reward:,.1f} a day."
        if self.greedy_reward is None:
            return text
        text += f" Its own actions earn {self.agent_reward:,.1f}, and greedy dispatch {self.greedy_reward:,.1f}."
        shares = {"reward": self.reward_kept, "score (the gain over greedy)": self.score_kept}
        kept = " and ".join(f"{share:.1%} of its {name}" for name, share in shares.items() if share is not None)
        return f"{text} The nearest values keep {kept}." if kept else text


def record(
    dataset_id: str,
    agent: AgentLike | None = None,
    *,
    form: str = "raw",
    task: str | None = None,
    scenario: Scenario | PathLike | None = None,
    streets: bool = False,
    split: str = "history",
    episodes: int | None = None,
    seed: int = 0,
    settings: Mapping[str, Any] | None = None,
    storage: str = "parquet",
    overwrite: bool = False,
    **options: Any,
) -> Recording:
    """Write an agent's play as a local Minari dataset, with an episode for each day.

    Args:
        dataset_id: like "thin/shadow-v0". Minari keeps it in `$MINARI_DATASETS_PATH`, or in ~/.minari/datasets.
        agent: as in `evaluate`, with `settings`. By default `shadow`, or `priced` on streets. It is never fitted on
            the day that it plays; only `nfba` is handed that day.
        form: "raw" for the agent's own actions, or "values" for the nearest ones of RideHailValues-v1, played there.
        task: a task's name. Or give a `scenario`, of which the dataset keeps a copy, and the env's `options`.
        split: "history", "test", or a task's "validation". `episodes` keeps only its last so many days.
        storage: "parquet", which is compressed, or "hdf5".
    """
    one_of("form", form, ["raw", "values"])
    one_of("storage", storage, minari_folder.STORAGES)
    seed, folder = whole_number("seed", seed, 0, 2**63 - 1), minari_folder.free_folder(dataset_id, overwrite)
    stage = Stage.of(task, scenario, streets, options)
    if stage.streets and form == "values":
        raise RideHailError("Only zones have a values form. Record single vehicles in the raw form.")
    spec, *others = expand([("priced" if stage.streets else "shadow") if agent is None else agent], settings)
    if others:
        raise RideHailError(f"A dataset holds one agent, not {len(others) + 1}. Give each setting one value.")
    one_of("split", split, ["history", *["validation"] * bool(stage.task), "test"])
    raw = stage.env(stage.raw_id, "test" if split == "test" else "history")
    world, days = world_of(raw.rules), _days(stage, raw, split, episodes)
    world.admit(spec)
    env_id, env = (VALUES, stage.env(VALUES)) if form == "values" else (stage.raw_id, raw)
    check_size(env)
    env_spec, rewards = partial(stage.spec, env_id, dataset_id, raw.scenario.fingerprint), []
    with minari_folder.drafted(dataset_id, folder, overwrite) as draft:
        with minari_folder.writing(folder):
            stored = minari_folder.new_storage(draft, dataset_id, env, env_spec(), storage)
        if stage.scenario:
            stage.scenario.save(draft / minari_folder.SCENARIO)
        for done, (day, player) in enumerate(_players(spec, world, raw, days)):
            report(f"Recording {spec.label}", done, len(days))
            with reporting_to(None):
                episode, beside = _play(player, partial(world.decide, spec.label, player), raw, env, day, seed)
            rewards.append([episode["rewards"].sum(), *beside])
            with minari_folder.writing(folder):
                minari_folder.add_episode(stored, **episode)
        figures = _figures(*np.mean(rewards, axis=0).tolist())
        made = Recording(spec.label, spec.is_oracle, form, raw.scenario.label, split, days, **figures)
        with minari_folder.writing(folder):
            stored.update_metadata(_metadata(made) | {"eval_env_spec": env_spec(split="test").to_json()})
    return replace(made, folder=folder)


def _days(stage: Stage, raw: Any, split: str, episodes: int | None) -> list[str]:
    days = list(raw.dates)
    if stage.task and split != "test":
        days = [day for day in days if (day in stage.task.validation_days) == (split == "validation")]
    if episodes is None:
        return days
    return days[-whole_number(f"episodes, one for each {split} day,", episodes, 1, len(days)) :]


def _players(spec: AgentSpec, world: World, raw: Any, days: list[str]) -> Iterator[tuple[str, Agent]]:
    """Each day, with an agent that has not learnt from it."""
    if spec.is_oracle:
        yield from ((day, spec.build(raw.history, raw.fleet, raw.rules, day=raw.scenario.day(day))) for day in days)
        return
    history = raw.history.dates
    for block in np.array_split(history, BLOCKS) if days[0] in history else [np.array(days)]:
        if played := [day for day in days if day in block]:
            unaware = copy.copy(raw)
            unaware.history = raw.history.select(day for day in history if day not in block)
            try:
                player = world.build(spec, unaware)
            except RideHailError as error:
                if played != history:
                    raise
                raise RideHailError(f"The only history day is played, so no agent may learn from it. {error}") from None
            yield from ((day, player) for day in played)


def _play(player: Agent, act: Policy, raw: Any, env: Any, day: str, seed: int) -> tuple[dict[str, Any], list[float]]:
    """The episode and, in the values form, what the agent's own actions and greedy ones earn on its day."""
    player.reset(seed)
    if env is raw:
        return take(raw, day, seed, act), []
    beside = [earned(raw, day, seed, policy) for policy in (act, GreedyAgent().act)]
    player.reset(seed)
    return take(env, day, seed, partial(_translated, env, act)), beside


def _translated(env: Any, act: Policy, _: Any) -> Any:
    return nearest_values(env.view, env.city, env.raw_obs, act(copy.deepcopy(env.raw_obs)))


def _figures(reward: float, own: float | None = None, greedy: float | None = None) -> dict[str, Any]:
    if own is None or greedy is None:
        return {"reward": reward, "agent_reward": reward}
    return {
        "reward": reward,
        "agent_reward": own,
        "greedy_reward": greedy,
        "reward_kept": reward / own if own > 0 else None,
        "score_kept": (reward - greedy) / (own - greedy) if own > greedy else None,
    }


def _metadata(made: Recording) -> dict[str, Any]:
    own = {name: value for name, value in vars(made).items() if name != "folder"}
    return {
        "algorithm_name": made.agent + " (sees the day ahead)" * made.sees_day_ahead,
        "description": str(made),
        "ridehail": {"format_version": FORMAT_VERSION, **own, "versions": versions()},
    }
