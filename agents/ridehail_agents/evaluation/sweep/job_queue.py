"""The order in which runs are made."""

from collections import deque
from collections.abc import Container, Sequence

from ridehail_agents.evaluation.registry import AGENTS
from ridehail_agents.evaluation.runner import Job
from ridehail_agents.evaluation.variants import VariantKeys

# An agent's label, a fleet and a variant: jobs that share them need one fit.
Fit = tuple[str, int | tuple[int, ...], VariantKeys]


class JobQueue:
    """The jobs still to start, by index.

    Each agent's first job is its trial. The trials come first, so that a bad setting shows early.
    After them, a worker stays with the agent and fleet that it has fitted. When those have no jobs left, it takes up
    the agent and fleet with the most jobs left for each worker.
    """

    def __init__(self, jobs: Sequence[Job], done: Container[int]) -> None:
        self.jobs = jobs
        first_of_agent: dict[str, int] = {}
        for index, job in enumerate(jobs):
            first_of_agent.setdefault(job.label, index)
        self.trials = {index for index in first_of_agent.values() if index not in done}
        self._waiting: dict[Fit, deque[int]] = {}
        for index in range(len(jobs)):
            if index not in done and index not in self.trials:
                self._waiting.setdefault(self._fit(index), deque()).append(index)
        # A user's agent may not cache its fit. Its trial comes last, so that the worker can go straight on with it.
        self._urgent = deque(sorted(self.trials, key=lambda index: (self._is_users(index), index)))
        self._fitted: dict[str, Fit] = {}  # by worker

    def __len__(self) -> int:
        return len(self._urgent) + sum(map(len, self._waiting.values()))

    def take(self, worker: str) -> int:
        """The next job for this worker."""
        queue: deque[int] | None = self._urgent
        if not queue and worker in self._fitted:
            queue = self._waiting.get(self._fitted[worker])
        if not queue:
            busy = list(self._fitted.values())
            least_served = max(self._waiting, key=lambda fit: len(self._waiting[fit]) / (1 + busy.count(fit)))
            queue = self._waiting[least_served]
        index = queue.popleft()
        self._fitted[worker] = self._fit(index)
        return index

    def put_back(self, index: int) -> None:
        """Give this job out again."""
        self._urgent.append(index)

    def _fit(self, index: int) -> Fit:
        job = self.jobs[index]
        return job.label, job.fleet, job.variant

    def _is_users(self, index: int) -> bool:
        agent = self.jobs[index].agent
        return agent is not None and agent.name not in AGENTS
