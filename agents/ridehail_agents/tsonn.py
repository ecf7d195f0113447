"""TSONN: the two-stage program with a neural forecaster."""

from ridehail_agents.forecasting.forecaster import ForecasterLike
from ridehail_agents.tsots import TSOTSAgent
from ridehail_env import City, Rules, Scenario
from ridehail_env.plumbing.arrays import IntArray
from ridehail_env.rules import PAPER_RULES


class TSONNAgent(TSOTSAgent):
    """`TSOTSAgent`'s program with TGNet's forecasts. It needs the extra `rl`."""

    def __init__(
        self,
        city: City,
        history: Scenario,
        fleet: IntArray,
        *,
        rules: Rules = PAPER_RULES,
        stage: int | None = None,
        forecaster: ForecasterLike = "tgnet",
    ) -> None:
        super().__init__(city, history, fleet, rules=rules, stage=stage, forecaster=forecaster)
