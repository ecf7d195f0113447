"""The agent: it plays `adp` on the day in private, improves those routes, and then plays the result."""

import datetime
import math
import warnings
from dataclasses import replace

import numpy as np

from ridehail_agents.common.protocol import Agent
from ridehail_agents.streets.adp.agent import ADPAgent
from ridehail_agents.streets.batch import BatchAgent
from ridehail_agents.streets.hindsight import problem as problems
from ridehail_agents.streets.hindsight.planning import best_plan
from ridehail_agents.streets.hindsight.playback import Playback
from ridehail_env import City, Observation, Requests, RideHailError, RideHailStreetsEnv, Rules, Scenario, StreetRules
from ridehail_env.play import play_day
from ridehail_env.plumbing.arrays import IntArray
from ridehail_env.plumbing.errors import whole_number
from ridehail_env.streets import Travel, events
from ridehail_env.streets.simulator import StreetSimulator

HARMLESS_RULES = ("reroute", "world_seed", "elasticity", "parties")  # of the later ones
MOST_EFFORT = 10**12
ROUNDING = 1e-6
A_MONDAY = datetime.date(2001, 1, 1)


class HindsightAgent:
    """The best plan that a search finds for a day known in advance. It is a yardstick, and not a proven optimum.

    It never earns less than the agent whose routes it begins from: `adp`, or `batch` where there is no history.

    Args:
        starts: (vehicles, 3) where the fleet will start, as `env.starts`.
        day: the requests that will be played.
        effort: the iterations of the search. By default they grow with the requests that the first plan serves.
    """

    worlds = ("streets",)
    sees_day_ahead = True
    needs_reroute = True

    def __init__(
        self,
        city: City,
        history: Scenario,
        fleet: IntArray,
        *,
        rules: Rules,
        starts: IntArray,
        day: Requests,
        effort: int | None = None,
    ) -> None:
        self.rules = self.check_rules(rules)
        if not self.rules.reroute:
            raise RideHailError("hindsight sets whole routes. Give it and its env rules with reroute=True.")
        if self.rules.parties and day.party is None:
            raise RideHailError(
                "hindsight can plan for the rule parties only where the trips have their party sizes, and these are "
                "drawn at random. Leave that rule off, or prepare trips with a column of passengers."
            )
        self.effort = None if effort is None else whole_number("hindsight's effort", effort, 0, MOST_EFFORT)
        self._history = history
        self._day = day
        self._starts = Travel.of(history).checked(starts)
        online_rules = replace(self.rules, reroute=False)
        self._first_agent: Agent
        if any(len(each) for each in history.days.values()):
            self._first_agent = ADPAgent(city, history, fleet, rules=online_rules, starts=starts)
        else:
            self._first_agent = BatchAgent(city, history, fleet, rules=online_rules)
        self._seed = 0
        self._player: Agent | None = None
        self._bound: float | None = None

    @staticmethod
    def check_rules(rules: Rules) -> StreetRules:
        """The rules, if it can plan for them."""
        if not isinstance(rules, StreetRules):
            raise RideHailError("hindsight dispatches single vehicles. Run it with --streets, or streets=True.")
        if others := [name for name in rules.later() if name not in HARMLESS_RULES]:
            raise RideHailError(
                f"hindsight cannot plan for the rule{'s' * (len(others) > 1)} {', '.join(others)}. "
                "Run it without, or compare with adp."
            )
        return rules

    def reset(self, seed: int | None = None) -> None:
        """Begin the day. It is planned at the first decision, which tells its weekday."""
        self._seed = seed or 0
        self._player = None

    def act(self, obs: Observation) -> dict[str, IntArray]:
        """Decide this epoch."""
        if self._player is None:
            self._player = self._plan(int(obs["weekday"]))
            self._player.reset(self._seed)
        return self._player.act(obs)  # type: ignore[return-value]

    def figures(self) -> dict[str, float]:
        """With one seat, `bound`: no dispatcher earns more on the day that was played."""
        return {} if self._bound is None else {"bound": self._bound}

    def _plan(self, weekday: int) -> Agent:
        """The better player of the day: the improved plan, or the agent that it began from."""
        date = (A_MONDAY + datetime.timedelta(weekday)).isoformat()
        env = self._private_env(date)
        self._first_agent.reset(self._seed)
        first_reward = play_day(env, self._first_agent.act, date, self._seed)
        problem, unit = problems.problem_of(env.simulator)
        first_plan = _plan_played(problem, env.simulator)
        following, bound = best_plan(problem, first_plan, self.rules, self.effort, self._seed)
        self._bound = None if bound is None else unit * bound
        if bound is not None and self.rules.objective == "served":
            self._bound = float(math.floor(bound + ROUNDING))

        playback = Playback(problem, following, env.simulator)
        # The search does not count the fuel of moves, and cannot express every first plan. So compare by playing.
        reward = play_day(env, playback.act, date, self._seed)
        return playback if reward >= first_reward else self._first_agent

    def _private_env(self, date: str) -> RideHailStreetsEnv:
        scenario = replace(self._history, days={date: self._day})
        starts = Travel.of(scenario).points(self._starts)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # The env that is played has given them already.
            env = RideHailStreetsEnv(scenario, len(starts), split="all", start=starts, rules=self.rules)
        env.starts = self._starts
        return env


def _plan_played(problem: problems.Problem, day: StreetSimulator) -> IntArray:
    """The plan that a finished day has followed, without riders who earn nothing."""
    log = day.finished().events
    log = log[np.isin(log["kind"], [events.PICKED_UP, events.DROPPED_OFF])]
    log = log[problem.reward[log["request"]] > 0]
    return problems.plan_of(problem, log["vehicle"], 2 * log["request"] + (log["kind"] == events.DROPPED_OFF))
