"""Training: learn on the history days, keep the policy that does best on the validation days."""

import os
import time
from dataclasses import asdict, dataclass, field, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
import pandas as pd

from ridehail_agents import Agent, AgentSpec
from ridehail_agents.common.viewing import ViewingAgent
from ridehail_agents.evaluation.worlds import world_of
from ridehail_env import RideHailError, Scenario, tasks
from ridehail_env.learning.views import USUAL_ENV, VIEWS
from ridehail_env.learning.zones.episodes import world_task
from ridehail_env.opening import open_scenario
from ridehail_env.plumbing.errors import import_extra
from ridehail_env.plumbing.files import PathLike
from ridehail_train import folder as stored
from ridehail_train.own_network import network_class
from ridehail_train.policy_agent import archive_of, env_of, load
from ridehail_train.street_fit import StreetFit
from ridehail_train.suitability import Fit, city_hash, has_fingerprint
from ridehail_train.training_options import FIXED_BY_TASK, Options, validation_days
from ridehail_train.zones.setup import WORLDS, Ground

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
        task: the name of a task, in place of the scenario, the fleet, the days and the rules.
        algo: "ppo", "a2c", "sac" or "td3".
        policy: "zones" shares its weights across zones; "mlp" is one network on the whole observation.
        network: in place of those, a `torch.nn.Module` class or "my_module:MyNetwork". It is built from a `Layout`,
            and maps (batch, features) of the city and (batch, zones, features) to (batch, layout.action_size).
        warm_start: learn a correction to `value-table` instead of one to `surplus`.
        steps: in all envs together, rounded up to whole days.
        seed: of the weights, the exploration and the order of days.
        fleet, days, hours, placement, objective, reposition, patience: as in `evaluate`; `days` are the test days.
        streets, seats, max_wait, max_delay, boarding, start: as in `evaluate`, for single vehicles.
        hold: on streets, the epochs for which an action is held. By default those of ten minutes.
        settings: hyperparameters in place of the tuned ones, like `{"gamma": 0.99}`.
    """
    folder = Path(out)
    with stored.locked(folder):
        earlier = stored.check_destination(folder, resume)
        named = {name: options.get(name) for name in FIXED_BY_TASK} | {"scenario": scenario}
        if earlier:
            before = earlier["options"]
            if options.get("streets") not in (None, streets := before.get("streets", False)):
                world = "streets" if streets else "zones"
                raise RideHailError(f"{folder} was trained on {world}. Resume it so, or choose a new folder.")
            kept = before["settings"] if options.get("algo") in (None, before["algo"]) else {}
            if before.get("network") and options.get("network") is None:
                options["network"] = network_class(before["network"], folder)
            options = {**before, **options, "settings": {**kept, **options.get("settings", {})}}
            scenario = earlier.get("scenario_folder") if scenario is None else scenario
        task = None if options.get("task") is None else world_task(options["task"], options.get("streets"), named)
        if task:
            options["streets"] = task.streets
            options |= {"task": task.id, "fleet": task.fleet, "days": task.test_days, **vars(task.rules)}
        asked = Options.of(options)
        for module in "torch", "stable_baselines3", "tensorboard":
            import_extra(module, "rl", "Training")
        from ridehail_agents.common.one_torch_thread import one_thread

        with one_thread():
            return _Training(task or scenario, asked, folder, earlier).run()


class _Training:
    def __init__(
        self,
        source: tasks.Task | Scenario | PathLike | None,
        options: Options,
        folder: Path,
        earlier: stored.Manifest | None,
    ) -> None:
        from ridehail_train.algorithms import settings_for, steps_for
        from ridehail_train.rounds import Learner

        settings_for(options.algo, options.settings, 1, 1)  # Refuse a wrong one before the scenario is opened.
        self._began, self.folder, self._network = time.process_time(), folder, options.network_class
        task, rules = source if isinstance(source, tasks.Task) else None, options.rules
        opened = source.scenario if isinstance(source, tasks.Task) else source
        scenario = open_scenario(opened, options.hours, streets=options.streets)
        history, test = scenario.split(options.days)
        set_aside = task.validation_days if task else validation_days(history, test.dates[0])
        fleet = world_of(rules, options.placement).vehicles(history, test, options.fleet)
        dates = [date for date in history.dates if date not in set_aside]
        if earlier:  # Its weights belong to the days that it began on, which in the first release could be fewer.
            dates = [date for date in dates if date in earlier["fit"]["training_days"]] or dates
        self.fit = (StreetFit if options.streets else Fit)(
            *(scenario.label, city_hash(scenario.city), history.fingerprint, list(scenario.hours), int(fleet.sum())),
            **vars(rules),
            training_days=dates,
            validation_days=set_aside or history.dates,
        )
        self.env_id = env_of(earlier, folder) if earlier else USUAL_ENV[type(rules)]
        ground = Ground(history, history.select(dates), test.select(test.dates[:1]), fleet, options, task)
        self.world = world = WORLDS[self.env_id](ground)
        requests = np.mean([len(day) for day in ground.training.days.values()]) / scenario.epochs
        settings = settings_for(options.algo, {**world.tuned, **options.settings}, world.zones, float(requests))
        if earlier and options.algo == earlier["options"]["algo"]:  # Today's defaults are not added to its own.
            settings = dict(options.settings)
        steps = options.steps or world.usual_steps or steps_for(options.algo, world.zones)
        self.options = replace(options, steps=steps, days=test.dates, settings=settings)
        self.learner = Learner(world, self.options, steps, world.day_steps)
        self._validation_env = world.validation_env()
        self._view = VIEWS[self.env_id](ground.training, fleet, rules, **world.view.settings)
        self.baselines = {name: self._validate(agent) for name, agent in world.baselines().items()}
        self.curve: list[dict[str, Any]] = []
        self._best, self._best_reward = b"", -np.inf
        self._scenario_folder = os.path.abspath(source) if isinstance(source, str | os.PathLike) else None
        if earlier:
            self._take_up(earlier, history)

    def _take_up(self, earlier: stored.Manifest, history: Scenario) -> None:
        """Go on where the training with this manifest stopped."""
        mend = "Resume it so, or choose a new folder."
        now, then = ({**options, **options["settings"]} for options in (self.options.plain(), earlier["options"]))
        for name, value in now.items():
            if name not in ("steps", "days", "settings") and value != then.get(name):
                was = "its default" if then.get(name) is None else then[name]
                raise RideHailError(f"{self.folder} was trained with {name} {was}, not {value}. {mend}")
        if not has_fingerprint(history, earlier["fit"]["history"]):
            raise RideHailError(
                f"{self.folder} was trained on other days or trips, of {earlier['fit']['scenario']}. {mend}"
            )
        self._best, self.curve = stored.read(self.folder)[1], earlier["curve"]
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
            draw_curve(self.folder / stored.CURVE, self.curve, self.baselines, self.options, self.fit)
        curve = pd.DataFrame(self.curve).astype({"training_reward": float})
        agent, greedy = load(self.folder, self._network), next(iter(self.baselines.values()))
        return Trained(self.folder, agent, curve, self.fit.validation_days, greedy, self.baselines)

    def _checkpoint(self, training_reward: float | None) -> None:
        """The manifest is written before the model, so after a kill between them the round is learned again."""
        weights, steps = self.learner.weights(), self.learner.steps
        player = self.world.player(weights, self._view, self._network)
        reward = self._validate(ViewingAgent(self._view, player, self.fit.rules))
        if reward > self._best_reward:
            self._best, self._best_reward = archive_of(self._view, weights), reward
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
            "options": self.options.plain(),
            "fit": asdict(self.fit),
            "curve": self.curve,
        }
        stored.write(self.folder, manifest, self._best)
        self.learner.save(self.folder / stored.CHECKPOINT)

    def _log(self) -> None:
        self.learner.log({f"reward/{kind}": self.curve[-1][f"{kind}_reward"] for kind in ("training", "validation")})

    def _validate(self, agent: Agent) -> float:
        return float(np.mean([_play(self._validation_env, agent, date) for date in self.fit.validation_days]))


def _play(env: gymnasium.Env[Any, Any], agent: Agent, date: str) -> float:
    obs, total, over = env.reset(options={"day": date})[0], 0.0, False
    agent.reset(0)
    while not over:
        obs, reward, over, _, _ = env.step(agent.act(obs))
        total += float(reward)
    return total
