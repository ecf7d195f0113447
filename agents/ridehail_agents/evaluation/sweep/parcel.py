"""What happens in a worker, wherever it is."""

import pickle
import traceback
import warnings
from dataclasses import dataclass, field
from functools import cached_property
from tempfile import TemporaryDirectory
from typing import Any

from ridehail_agents import Evaluation
from ridehail_agents.evaluation.metrics import Run
from ridehail_agents.evaluation.results import Failure
from ridehail_agents.evaluation.sweep import user_code
from ridehail_env import RideHailError

Outcome = Run | Failure


def attempt(evaluation: Evaluation, index: int) -> Outcome:
    """Make one of the evaluation's runs."""
    try:
        return evaluation.runner.run(evaluation.jobs[index])
    except (Exception, SystemExit) as error:
        return _failure(error)


@dataclass(frozen=True)
class Reply:
    """What another process sends back. Its warnings come too, because nobody reads a cluster worker's log."""

    outcome: Outcome
    warned: list[str] = field(default_factory=list)

    def received(self) -> Outcome:
        """Give the warnings here, and return the outcome."""
        for message in self.warned:
            warnings.warn(message, stacklevel=1)
        return self.outcome


class Parcel:
    """An evaluation packed for another process, which opens it once: the scenario, the jobs and users' modules."""

    def __init__(self, pickled: bytes, files: dict[str, bytes]) -> None:
        self._pickled, self._files = pickled, files

    @classmethod
    def of(cls, evaluation: Evaluation, *, shared_disk: bool) -> "Parcel":
        """Pack an evaluation. Without a shared disk, the source of agents that are not installed goes with it."""
        pickled, modules = user_code.pickled(evaluation)
        return cls(pickled, {} if shared_disk else user_code.files_of(modules, installed=False))

    def attempt(self, index: int) -> Reply:
        """Make one run."""
        try:
            evaluation = self._evaluation
        except Exception as error:
            cause = f"A worker cannot load the agents ({type(error).__name__}: {error})."
            return Reply(Failure(f"{cause} Put the packages and data that they need on every worker.", mistake=True))
        with warnings.catch_warnings(record=True) as caught:
            outcome = attempt(evaluation, index)
        return Reply(outcome, [str(warning.message) for warning in caught])

    @cached_property
    def _evaluation(self) -> Evaluation:
        if self._files:
            self._folder = TemporaryDirectory(prefix="ridehail-agents-")
            user_code.install(self._files, self._folder.name)
        evaluation: Evaluation = pickle.loads(self._pickled)
        return evaluation

    def __reduce__(self) -> tuple[Any, ...]:
        return Parcel, (self._pickled, self._files)

    def __sizeof__(self) -> int:
        return len(self._pickled)


def _failure(error: BaseException) -> Failure:
    if isinstance(error, RideHailError):
        return Failure(str(error), mistake=True)
    return Failure(f"{type(error).__name__}: {error}", "".join(traceback.format_exception(error)).rstrip())
