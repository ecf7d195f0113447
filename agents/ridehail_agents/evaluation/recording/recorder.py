"""`record`: which days are played, by whom, and what is said of them."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium import spaces

from ridehail_agents.evaluation.isolation import global_generators_seeded
from ridehail_agents.evaluation.recording import minari_folder
from ridehail_agents.evaluation.recording.episodes import Policy, check_size, day_length, in_action_space, play_episode
from ridehail_agents.evaluation.recording.nearest_offers import nearest_offers
from ridehail_agents.evaluation.recording.nearest_values import nearest_values
from ridehail_agents.evaluation.recording.policies import daily_policies
from ridehail_agents.evaluation.recording.recovery import OFFERS, VALUES, Setup
from ridehail_agents.evaluation.registry import AgentLike, AgentSpec, expand
from ridehail_agents.evaluation.runner import versions
from ridehail_agents.evaluation.worlds import World, world_of
from ridehail_agents.gd import GreedyAgent
from ridehail_env import RideHailError, Rules, Scenario
from ridehail_env.learning.flat import flattened
from ridehail_env.play import play_day
from ridehail_env.plumbing.errors import one_of, whole_number
from ridehail_env.plumbing.files import PathLike
from ridehail_env.plumbing.progress import report, reporting_to
from ridehail_env.tasks import Task

FORMAT_VERSION = 2
DEFAULT_AGENTS = {"zones": "shadow", "streets": "priced"}
LEARNER_FORMS = {"values": VALUES, "offers": OFFERS, "flat": OFFERS}  # and the env in which each is played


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
    greedy_reward: float | None = None  # in the values form
    reward_kept: float | None = None  # of the agent's reward, if that is positive, in all forms but raw
    score_kept: float | None = None  # of the agent's gain over greedy dispatch, if it has one, in the values form
    folder: Path | None = None  # not stored

    def __str__(self) -> str:
        who = f"{self.agent}, which sees the day ahead," if self.sees_day_ahead else self.agent
        noun = "days" if len(self.days) > 1 else "day"
        days = f"{len(self.days)} {self.split} {noun}"
        text = f"{who} on {days} of {self.scenario}, in the {self.form} form: a reward of {self.reward:,.1f} a day."
        if self.form == "raw":
            return text
        greedy = "" if self.greedy_reward is None else f", and greedy dispatch {self.greedy_reward:,.1f}"
        text += f" Its own actions earn {self.agent_reward:,.1f}{greedy}."
        shares = {"reward": self.reward_kept, "score (the gain over greedy)": self.score_kept}
        kept = " and ".join(f"{share:.1%} of its {name}" for name, share in shares.items() if share is not None)
        nearest = "values" if self.form == "values" else "weights"
        return f"{text} The nearest {nearest} keep {kept}." if kept else text


def record(
    dataset_id: str,
    agent: AgentLike | None = None,
    *,
    form: str = "raw",
    task: str | Task | None = None,
    scenario: Scenario | PathLike | None = None,
    streets: bool = False,
    rules: Rules | None = None,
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
            the day that it plays; only one marked as seeing the day ahead, like `nfba`, is handed that day.
        form: "raw" for the agent's own actions, or else the nearest actions of a learners' env, played there:
            "values" in RideHailValues-v1, "offers" in RideHailOffers-v0, or "flat" for that env with single vectors.
        task: a task, or its name. Or give a `scenario`, of which the dataset keeps a copy, and the env's `options`.
        rules: `Rules` or `StreetRules`. A single rule can also be given among the `options`, like `seats=4`.
        split: "history", "test", or a task's "validation". `episodes` keeps only its last so many days.
        storage: "parquet", which is compressed, or "hdf5".
    """
    one_of("form", form, ["raw", *LEARNER_FORMS])
    one_of("storage", storage, minari_folder.STORAGES)
    seed = whole_number("seed", seed, 0, 2**63 - 1)
    folder = minari_folder.free_folder(dataset_id, overwrite)
    setup = Setup.of(task, scenario, streets, rules, options)
    if setup.rules.world == "streets" and form == "values":
        raise RideHailError("Only zones have a values form. Record single vehicles in the form raw, offers or flat.")
    if setup.rules.world == "zones" and LEARNER_FORMS.get(form) == OFFERS:
        raise RideHailError(f"Only single vehicles have the form {form}. In zones, the form values is flat.")
    spec = _one_agent(agent, settings, setup.rules)
    if spec.needs_reroute:
        if form != "raw":
            raise RideHailError(f"{spec.name} sets whole routes, which the form {form} cannot hold. Use the form raw.")
        setup = setup.under(spec.rules_for(setup.rules))
    one_of("split", split, ["history", "validation", "test"] if setup.validation_days else ["history", "test"])

    raw = setup.env(setup.raw_id, "test" if split == "test" else "history")
    days = _days(setup, raw, split, episodes)
    world = world_of(raw.rules)
    world.admit(spec)
    env_id = LEARNER_FORMS.get(form, setup.raw_id)
    env = raw if form == "raw" else setup.env(env_id)
    shape = {}
    if form == "flat":
        env = flattened(env)
        shape = {"flat": True}
    length = day_length(raw, days[0])
    check_size(env, length)
    env_spec = partial(setup.spec, env_id, raw.scenario.fingerprint, length, **shape)

    with minari_folder.drafted(dataset_id, folder, overwrite) as draft:
        with minari_folder.writing(folder):
            stored = minari_folder.new_storage(draft, dataset_id, env, env_spec(), storage)
        if setup.scenario:
            setup.scenario.save(draft / minari_folder.SCENARIO)

        rewards = []  # for each day, the arguments of `_figures`
        for done, (day, new_policy) in enumerate(daily_policies(spec, world, raw, days, seed)):
            report(f"Recording {spec.label}", done, len(days))
            with reporting_to(None), global_generators_seeded(seed):
                episode, compared = _play(new_policy, raw, env, day, seed, length)
            rewards.append([episode["rewards"].sum(), *compared])
            with minari_folder.writing(folder):
                minari_folder.add_episode(stored, **episode)

        figures = _figures(*np.mean(rewards, axis=0).tolist())
        made = Recording(spec.label, spec.sees_day_ahead, form, raw.scenario.label, split, days, **figures)
        metadata = _metadata(made, setup) | _reference_scores(world, raw, days)
        metadata["eval_env_spec"] = env_spec(split="test").to_json()
        with minari_folder.writing(folder):
            stored.update_metadata(metadata)
    return replace(made, folder=folder)


def _one_agent(agent: AgentLike | None, settings: Mapping[str, Any] | None, rules: Rules) -> AgentSpec:
    specs = expand([DEFAULT_AGENTS[rules.world] if agent is None else agent], settings)
    if len(specs) > 1:
        raise RideHailError(f"A dataset holds one agent, not {len(specs)}. Give each setting one value.")
    return specs[0]


def _days(setup: Setup, raw: Any, split: str, episodes: int | None) -> list[str]:
    days = list(raw.dates)
    if split != "test":
        days = [day for day in days if (day in setup.validation_days) == (split == "validation")]
    if episodes is None:
        return days
    count = whole_number(f"episodes, one for each {split} day,", episodes, 1, len(days))
    return days[-count:]


def _play(
    new_policy: Callable[[], Policy], raw: Any, env: Any, day: str, seed: int, length: int
) -> tuple[dict[str, Any], list[float]]:
    """The episode and, in a learners' env, what the agent's own actions earn on its day, and in zones greedy ones."""
    if env is raw:
        return play_episode(raw, new_policy(), day, seed, length), []
    with global_generators_seeded(seed):  # The episode below then gets the same draws.
        own_reward = play_day(raw, new_policy(), day, seed)
    if raw.rules.world == "streets":
        return play_episode(env, partial(_in_offers, new_policy(), raw, env), day, seed, length), [own_reward]
    greedy_reward = play_day(raw, GreedyAgent().act, day, seed)
    policy = new_policy()

    def in_values(_: Any) -> Any:
        action = policy(copy.deepcopy(env.raw_obs))
        return nearest_values(env.view, env.city, env.raw_obs, action)

    return play_episode(env, in_values, day, seed, length), [own_reward, greedy_reward]


def _in_offers(policy: Policy, raw: Any, env: Any, _: Any) -> Any:
    """The action of the offers env, or of its flat form, for the agent's decision there."""
    offers = env.unwrapped
    action = in_action_space(raw, offers.raw_obs, policy(offers.raw_obs))
    nearest = nearest_offers(offers.view, offers.day, action)
    return nearest if env is offers else spaces.flatten(offers.action_space, nearest)


def _figures(reward: float, own: float | None = None, greedy: float | None = None) -> dict[str, Any]:
    if own is None:
        return {"reward": reward, "agent_reward": reward}
    figures = {"reward": reward, "agent_reward": own, "reward_kept": reward / own if own > 0 else None}
    if greedy is not None:
        figures["greedy_reward"] = greedy
        figures["score_kept"] = (reward - greedy) / (own - greedy) if own > greedy else None
    return figures


def _reference_scores(world: World, raw: Any, days: list[str]) -> dict[str, Any]:
    """The rewards a day that `minari.get_normalized_score` maps to 0 and 1: of `random`, and of the yardstick."""

    def mean_reward(spec: AgentSpec) -> float:
        rewards = []
        for done, (day, new_policy) in enumerate(daily_policies(spec, world, raw, days, seed=0)):
            report(f"Playing {spec.label} for the reference scores", done, len(days))
            rewards.append(play_day(raw, new_policy(), day, seed=0))
        return float(np.mean(rewards))

    low = mean_reward(expand(["random"], None)[0])
    high = mean_reward(world.yardstick)
    if high <= low:  # There is no scale, as with a fleet of 0.
        return {}
    return {"ref_min_score": low, "ref_max_score": high, "num_episodes_average_score": len(days)}


def _metadata(made: Recording, setup: Setup) -> dict[str, Any]:
    fields = {name: value for name, value in vars(made).items() if name != "folder"}
    return {
        "algorithm_name": f"{made.agent} (sees the day ahead)" if made.sees_day_ahead else made.agent,
        "description": str(made),
        "ridehail": {
            "format_version": FORMAT_VERSION,
            **fields,
            **setup.source,
            "rules": setup.rules.stored(),
            "versions": versions(),
        },
    }
