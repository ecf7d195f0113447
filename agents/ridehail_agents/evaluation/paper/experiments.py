"""Which runs the table and the figure need."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ridehail_agents import AgentSpec, Evaluation, mnfba, olstm, tsots
from ridehail_agents.common.protocol import epochs_setting
from ridehail_agents.evaluation.registry import resolve
from ridehail_agents.evaluation.runner import Job
from ridehail_env import Scenario

TWO_STAGE = {"tsots": "arima", "tsonn": "tgnet"}  # and each one's forecaster
ONLINE = ("mnfba", "olstm", "gd", *TWO_STAGE)
SAMPLES = [{"samples": samples, "lookahead": 5} for samples in (1, 3, 5, 10)]
LOOKAHEADS = [{"samples": 10, "lookahead": lookahead} for lookahead in (1, 3, 5, 10)]


@dataclass(frozen=True)
class Experiments:
    """The paper's experiments on a scenario's test `days`."""

    scenario: Scenario
    days: Sequence[str]
    fleets: Sequence[int]
    online: Sequence[str] = ONLINE
    literal: bool = True  # whether the two-stage agents also run with a stage of one epoch

    @property
    def stages(self) -> list[int]:
        """The epochs of a stage: the default, and with `literal` also one, as the paper's text has it."""
        default = self._defaults("tsots")["stage"]
        return [default, 1] if self.literal else [default]

    def spec(self, name: str, **settings: int) -> AgentSpec:
        """The agent without the settings that are its defaults, so that a run that several panels need is made once."""
        usual = self._defaults(name)
        return replace(resolve(name), settings={key: value for key, value in settings.items() if value != usual[key]})

    def _defaults(self, name: str) -> dict[str, int]:
        city = self.scenario.city
        sampler = olstm if name == "olstm" else mnfba
        return {
            "samples": sampler.SAMPLES,
            "lookahead": epochs_setting("lookahead", None, city, sampler.LOOKAHEAD),
            "stage": epochs_setting("stage", None, city, tsots.STAGE),
        }

    @property
    def figure_fleet(self) -> int:
        """The fleet of Figure 8: the middle one of `fleets`."""
        return sorted(self.fleets)[len(self.fleets) // 2]

    @property
    def table_agents(self) -> list[AgentSpec]:
        """The paper's rows, the two-stage agents at each of `stages`, and the optimum."""
        staged = [self.spec(name, stage=stage) for stage in self.stages for name in self.online if name in TWO_STAGE]
        return [*(self.spec(name) for name in self.online if name not in TWO_STAGE), *staged, self.spec("nfba")]

    def evaluation(self) -> Evaluation:
        """All the runs. OLSTM's other settings are needed only for their times, so they play one day."""
        evaluation = Evaluation(self.scenario, self.table_agents, fleet=self.fleets, days=self.days)
        for name, days in [("mnfba", self.days), ("olstm", self.days[:1])]:
            for settings in SAMPLES + LOOKAHEADS:
                jobs = [Job(self.spec(name, **settings), self.figure_fleet, day) for day in days]
                evaluation.jobs += [job for job in jobs if job not in evaluation.jobs]
        return evaluation
