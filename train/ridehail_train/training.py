"""Training: learn on the history days, keep the policy that does best on the validation days."""

import os
import time
from dataclasses import dataclass, field, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ridehail_agents import Agent, AgentSpec
from ridehail_agents.common.viewing import ViewingAgent, flag_text
from ridehail_env import RideHailError, Rules, Scenario, tasks
from ridehail_env.learning.days import checked_task
from ridehail_env.learning.raw_env import named_world
from ridehail_env.learning.views import VIEWS
from ridehail_env.opening import open_scenario
from ridehail_env.play import play_day
from ridehail_env.plumbing.errors import import_extra
from ridehail_env.plumbing.files import PathLike
from ridehail_env.rules import RULE_NAMES
from ridehail_env.tasks.definition import ScenarioTask, imported_task
from ridehail_train import folder as stored
from ridehail_train.base_setup import check_settings
from ridehail_train.own_network import network_class, refuse_code_in
from ridehail_train.policy_agent import archive_of, env_of, load
from ridehail_train.setups import env_for, setup_for
from ridehail_train.training_data import TrainingData
from ridehail_train.training_options import Options, spelt_out
from ridehail_train.training_record import TrainingRecord, city_hash, has_fingerprint, model_code

FIXED_BY_TASK = ("fleet", "days", "hours", "placement", "start", "rules", *RULE_NAMES)
HIDES_VALIDATION = "hides_validation"  # a key that the manifests of releases up to 0.2 lack
RESUME_SO = "Resume it so, or choose a new folder."
TASK_ORIGIN = "task_origin"  # a key of the manifest for a user's task: its name like my_module:my_task, or ""
TABLE_FILES = "table_files"  # a key of the manifest: where the stored vehicles and chargers came from
LIBRARIES = ("ridehail-env", "stable-baselines3", "torch", "gymnasium", "numpy")


@dataclass(frozen=True, eq=False)
class Trained:
    """A finished training. Rewards are means over a day."""

    folder: Path
    agent: AgentSpec  # the policy that did best on the validation days, for `evaluate`
    curve: pd.DataFrame  # a row for each checkpoint: steps, cpu_seconds, training_reward, validation_reward
    validation_days: list[str]
    greedy_reward: float  # on the validation days
    baselines: dict[str, float] = field(default_factory=dict)  # there: "greedy" and "surplus", or "batch" and "priced"


def train(
    scenario: Scenario | PathLike | None = None, *, out: PathLike, resume: bool = False, **options: Any
) -> Trained:
    """Train a policy into the folder `out`. The test days are never played.

    Args:
        scenario: a `Scenario`, its folder, or None for the built-in synthetic city.
        resume: go on from the last checkpoint in `out`, if it has one. Options left out are then as they were.
        task: a task or its name, in place of the scenario, the fleet, the days and the rules.
        algo: "ppo", "a2c", "sac" or "td3", or on streets "values", which learns what a vehicle's plan is worth.
        policy: "zones" shares its weights across zones; "mlp" is one network on the whole observation.
            On streets, "offers" is one network that weighs each offer and each move.
        network: in place of those, a `torch.nn.Module` class or "my_module:MyNetwork". It is built from a `Layout`,
            and maps (batch, features) of the city and (batch, zones, features) to (batch, layout.action_size).
            On streets it is built from the numbers of features and of regions, and maps (n, features) rows and their
            (n, 3) regions to (n,) scores.
        warm_start: learn a correction to `value-table` instead of one to `surplus`.
        steps: in all envs together, rounded up to whole days.
        seed: of the weights, the exploration and the order of days.
        fleet, days, hours, placement: as in `evaluate`; `days` are the test days.
        rules: `Rules` or `StreetRules`. Each rule can also be given as a keyword, like `seats=4`.
        streets, start: as in `evaluate`, for single vehicles.
        hold: on streets, the epochs for which an action is held. By default those of ten minutes.
        settings: hyperparameters in place of the tuned ones, like `{"gamma": 0.99}`.
    """
    folder = Path(out)
    with stored.locked(folder):
        earlier = stored.check_destination(folder, resume)
        not_for_a_task = {name: options.get(name) for name in FIXED_BY_TASK} | {"scenario": scenario}
        options = spelt_out(options)
        if earlier:
            if TASK_ORIGIN in earlier and options.get("task") is None:
                options["task"] = _own_task(earlier, folder)
            options = _resumed_options(options, earlier["options"], folder)
            scenario = earlier.get("scenario_folder") if scenario is None else scenario
        task = None
        if options.get("task") is not None:
            task = checked_task(options["task"], named_world(options.get("streets"), options), not_for_a_task)
            options |= spelt_out({"task": task.id, "fleet": task.fleet, "days": task.test_days, "rules": task.rules})
        asked = Options.of(options)
        for module in "torch", "stable_baselines3", "tensorboard":
            import_extra(module, "rl", "Training")
        from ridehail_agents.common.one_torch_thread import one_thread

        with one_thread():
            return _Training(task or scenario, asked, folder, earlier).run()


def _own_task(manifest: stored.Manifest, folder: Path) -> tasks.Task:
    """The user's task on which the training in `folder` began."""
    if not manifest[TASK_ORIGIN]:
        name = manifest["options"]["task"]
        raise RideHailError(f"{folder} was trained on your task {name}. Give it again, as task= or --task.")
    refuse_code_in(folder, manifest[TASK_ORIGIN])
    return imported_task(manifest[TASK_ORIGIN])


def _resumed_options(given: dict[str, Any], before: dict[str, Any], folder: Path) -> dict[str, Any]:
    """The `given` options, and for those that are left out the ones that the training in `folder` had."""
    on_streets = before.get("streets", False)
    if given.get("streets") not in (None, on_streets):
        world = "streets" if on_streets else "zones"
        raise RideHailError(f"{folder} was trained on {world}. {RESUME_SO}")
    for name in "algo", "policy":  # These choose the learner, so no other option can be read until they agree.
        if given.get(name) not in (None, before[name]):
            raise RideHailError(f"{folder} was trained with {name} {before[name]}, not {given[name]}. {RESUME_SO}")
    options = before | given
    options["settings"] = {**before["settings"], **given.get("settings", {})}
    if before.get("network") and given.get("network") is None:
        options["network"] = network_class(before["network"], folder)
    if given.get("model") is None:
        for model in before.get("model", ()):
            refuse_code_in(folder, model)
    return options


def _in_words(name: str, value: Any, rules: Rules) -> str:
    """An option for a message. The value of a rule is written as after its flag."""
    if value is None:
        return "its default"
    return flag_text(getattr(rules, name)) if name in RULE_NAMES else f"{value!s:.200}"


def _table_files(rules: Rules) -> dict[str, str]:
    """For each rule whose table was read from a file, that file."""
    names = {rule: getattr(getattr(rules, rule), "name", "") for rule in rules.later()}
    return {rule: os.path.abspath(name) for rule, name in names.items() if name != rule and os.path.isfile(name)}


class _Training:
    """One run of `train`: rounds of learning, each followed by a validation and a checkpoint."""

    def __init__(
        self,
        source: tasks.Task | Scenario | PathLike | None,
        options: Options,
        folder: Path,
        earlier: stored.Manifest | None,
    ) -> None:
        self.env_id = env_of(earlier, folder) if earlier else env_for(options)
        make_setup = setup_for(self.env_id, options.algo)
        check_settings(options.algo, options.settings, make_setup.settable(options.algo))
        self._began = time.process_time()
        self.folder = folder
        self._network = options.network_class
        task = source if isinstance(source, tasks.Task) else None
        rules = options.rules
        opened = source.scenario if isinstance(source, tasks.Task) else source
        scenario = open_scenario(opened, options.hours, streets=rules.world == "streets")
        self._hides_validation = not earlier or earlier.get(HIDES_VALIDATION, rules.world == "streets")
        earlier_days = earlier["fit"]["training_days"] if earlier else []
        data = TrainingData.of(
            scenario, task, options, earlier_days=earlier_days, hide_validation=self._hides_validation
        )
        self.record = TrainingRecord(
            scenario=scenario.label,
            city=city_hash(scenario.city),
            history=data.history.fingerprint,
            hours=list(scenario.hours),
            vehicles=int(data.fleet.sum()),
            rules=rules,
            training_days=data.training.dates,
            validation_days=data.validation_days,
            model_code=model_code(rules),
        )
        self.setup = setup = make_setup(data, options)
        defaults = {} if earlier else setup.tuned_settings()  # Today's defaults are not added to those of a training.
        steps = options.steps or setup.tuned_steps()
        self.options = replace(options, steps=steps, days=data.test_days, settings={**defaults, **options.settings})
        self.learner = setup.learner(self.options, steps)
        self._validation_env = setup.validation_env()
        self._view = VIEWS[self.env_id](data.training, data.fleet, rules, **setup.view.settings)
        self.baselines = {name: self._validate(agent) for name, agent in setup.baselines().items()}
        self.curve: list[dict[str, Any]] = []
        self._best = b""
        self._best_reward = -np.inf
        self._scenario_folder = os.path.abspath(source) if isinstance(source, str | os.PathLike) else None
        self._origins: dict[str, Any] = {TASK_ORIGIN: task.origin} if isinstance(task, ScenarioTask) else {}
        if files := (earlier or {}).get(TABLE_FILES, {}) | _table_files(rules):
            self._origins[TABLE_FILES] = files
        if earlier:
            self._resume(earlier, data.history)

    def _resume(self, earlier: stored.Manifest, history: Scenario) -> None:
        """Go on where the training with this manifest stopped."""
        now, then = ({**options, **options["settings"]} for options in (self.options.plain(), earlier["options"]))
        now |= {name: None for name in RULE_NAMES if name in then and name not in now}  # rules that are now off
        record = TrainingRecord.read(earlier["fit"])
        for name, value in now.items():
            if name not in ("steps", "days", "settings") and value != then.get(name):
                was = _in_words(name, then.get(name), record.rules)
                asked = _in_words(name, value, self.record.rules)
                raise RideHailError(f"{self.folder} was trained with {name} {was}, not {asked}. {RESUME_SO}")
        for model in record.edited_models(self.record.rules):
            raise RideHailError(
                f"The code of {model} has changed since {self.folder} was trained. Undo that, or choose a new folder."
            )
        if not has_fingerprint(history, earlier["fit"]["history"]):
            raise RideHailError(
                f"{self.folder} was trained on other days or trips, of {earlier['fit']['scenario']}. {RESUME_SO}"
            )
        self._best = stored.read(self.folder)[1]
        self.curve = earlier["curve"]
        if (self.folder / stored.CHECKPOINT).exists():
            self.learner.restore(self.folder / stored.CHECKPOINT)
        elif len(self.curve) > 1:
            raise RideHailError(f"{self.folder} has no {stored.CHECKPOINT} to resume from. Choose a new folder.")
        self._best_reward = max(point["validation_reward"] for point in self.curve)
        self._began -= self.curve[-1]["cpu_seconds"]

    def run(self) -> Trained:
        """Learn until the steps are done, and leave a usable folder after every round."""
        from ridehail_train.learning_curve import draw_curve

        if not self.curve:
            self._checkpoint(None)
        try:
            with self.learner.running(self.folder / stored.TENSORBOARD):
                self._log()
                while self.learner.steps < self.learner.total:
                    last = f"validation {self.curve[-1]['validation_reward']:,.0f} at step {self.learner.steps:,}"
                    self._checkpoint(self.learner.learn_round(f"Training {self.options.algo.upper()}: {last}"))
                    self._log()
        finally:
            draw_curve(self.folder / stored.CURVE, self.curve, self.baselines, self.options, self.record)
        curve = pd.DataFrame(self.curve).astype({"training_reward": float})
        agent = load(self.folder, self._network)
        greedy = next(iter(self.baselines.values()))
        return Trained(self.folder, agent, curve, self.record.validation_days, greedy, self.baselines)

    def _checkpoint(self, training_reward: float | None) -> None:
        """The manifest is written before the model, so after a kill between them the round is learned again."""
        weights = self.learner.weights()
        steps = self.learner.steps
        actor = self.setup.stored_actor(weights, self._view, self._network)
        reward = self._validate(ViewingAgent(self._view, actor, self.record.rules))
        if reward > self._best_reward:
            self._best = archive_of(self._view, weights)
            self._best_reward = reward
        if self.curve and self.curve[-1]["steps"] == steps:
            reward = max(reward, self.curve.pop()["validation_reward"])
        seconds = round(time.process_time() - self._began, 1)
        self.curve.append(
            {"steps": steps, "cpu_seconds": seconds, "training_reward": training_reward, "validation_reward": reward}
        )
        manifest = {
            "versions": {name: version(name) for name in LIBRARIES},
            "env": self.env_id,
            "scenario_folder": self._scenario_folder,
            **self._origins,
            "options": self.options.plain(),
            "fit": self.record.stored(),
            HIDES_VALIDATION: self._hides_validation,
            "curve": self.curve,
        }
        stored.write(self.folder, manifest, self._best)
        self.learner.save(self.folder / stored.CHECKPOINT)

    def _log(self) -> None:
        self.learner.log({f"reward/{kind}": self.curve[-1][f"{kind}_reward"] for kind in ("training", "validation")})

    def _validate(self, agent: Agent) -> float:
        """The agent's mean reward on the validation days."""
        rewards = []
        for date in self.record.validation_days:
            agent.reset(0)
            rewards.append(play_day(self._validation_env, agent.act, date))
        return float(np.mean(rewards))
