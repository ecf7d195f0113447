"""Playing history days, for the agents that learn from them."""

from ridehail_agents.common.protocol import Agent
from ridehail_env import Scenario, StreetRules
from ridehail_env.streets import RideHailStreetsEnv


class Practice:
    """An agent's own copy of the game, on its history."""

    def __init__(self, history: Scenario, vehicles: int, rules: StreetRules) -> None:
        self._env = RideHailStreetsEnv(history, vehicles, split="all", test_days=history.dates[-1], **vars(rules))

    def play(self, agent: Agent, date: str, seed: int = 0) -> float:
        """The reward of a day."""
        obs, _ = self._env.reset(options={"day": date})
        agent.reset(seed)
        total, over = 0.0, False
        while not over:
            obs, reward, over, _, _ = self._env.step(agent.act(obs))
            total += reward
        return total
