"""The order in which runs are made."""

from collections import deque
from collections.abc import Container, Sequence

from ridehail_agents.evaluation.registry import AGENTS
from ridehail_agents.evaluation.runner import Job

Fit = tuple[str, int | tuple[int, ...]]  # an agent's label and a fleet: jobs that share them need one fit


class Backlog:
    """The jobs still to start, by index.

    One trial of each agent comes first, so that a bad setting shows early. Then a worker stays with the agent and
    fleet that it has fitted, and when those are done takes up the ones with the most jobs left for each worker.
    """

    def __init__(self, jobs: Sequence[Job], done: Container[int]) -> None:
        self.jobs = jobs
        firsts = {job.label: index for index, job in reversed(list(enumerate(jobs)))}
        self.trials = {index for index in firsts.values() if index not in done}
        self._waiting: dict[Fit, deque[int]] = {}
        for index in range(len(jobs)):
            if index not in done and index not in self.trials:
                self._waiting.setdefault(self._fit(index), deque()).append(index)
        # A user's agent is tried last and so is not fitted twice: unlike ours, it may have no cache.
        self._urgent = deque(sorted(self.trials, key=lambda index: (self._is_users(index), index)))
        self._fitted: dict[str, Fit] = {}

    def __len__(self) -> int:
        return len(self._urgent) + sum(map(len, self._waiting.values()))

    def take(self, worker: str) -> int:
        """The next job for this worker."""
        queue = self._urgent or self._waiting.get(self._fitted.get(worker, ("", -1)))
        if not queue:
            busy = list(self._fitted.values())
            queue = self._waiting[max(self._waiting, key=lambda fit: len(self._waiting[fit]) / (1 + busy.count(fit)))]
        index = queue.popleft()
        self._fitted[worker] = self._fit(index)
        return index

    def put_back(self, index: int) -> None:
        """Give this job out again."""
        self._urgent.append(index)

    def _fit(self, index: int) -> Fit:
        job = self.jobs[index]
        return job.label, job.fleet

    def _is_users(self, index: int) -> bool:
        agent = self.jobs[index].agent
        return agent is not None and agent.name not in AGENTS
