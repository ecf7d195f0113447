"""What happens in a worker, wherever it is."""

import pickle
import traceback
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ridehail_agents.evaluation import user_code
from ridehail_agents.evaluation.metrics import Failure, Run
from ridehail_agents.evaluation.mistakes import WrongWorldError
from ridehail_agents.evaluation.runner import Job, Runner
from ridehail_agents.evaluation.sweep import imports
from ridehail_env import RideHailError


@dataclass(frozen=True)
class Reply:
    """What a worker sends back. Its warnings come too, because nobody reads a cluster worker's log."""

    outcome: Run | Failure
    loaded: dict[str, str] = field(default_factory=dict)  # the user's files that the worker has run
    warned: list[str] = field(default_factory=list)


def attempt(runner: Runner, job: Job) -> Reply:
    """Make one run."""
    try:
        return Reply(runner.run(job), user_code.loaded())
    except RideHailError as error:
        return Reply(Failure(str(error), mistake=True, wrong_world=isinstance(error, WrongWorldError)))
    except (Exception, SystemExit) as error:
        return Reply(Failure(f"{type(error).__name__}: {error}", "".join(traceback.format_exception(error)).rstrip()))


class PackedJobs:
    """Runs packed for another process, which opens them once: the scenario, the jobs and users' modules."""

    def __init__(self, pickled: bytes, files: dict[str, tuple[str, bytes]] | None) -> None:
        self._pickled = pickled
        self._files = files  # by path under the import root: where each file came from, and its source
        self._origins: dict[str, str] = {}

    @classmethod
    def of(cls, runner: Runner, jobs: Sequence[Job], *, shared_disk: bool) -> "PackedJobs":
        """Without a shared disk, the source of agents that are not installed goes with the runs."""
        pickled, modules = user_code.pickled((runner, jobs))
        if shared_disk:
            return cls(pickled, None)
        files = imports.files_of(modules, installed=False)
        return cls(pickled, {name: (str(file.absolute()), file.read_bytes()) for name, file in files.items()})

    def attempt(self, index: int) -> Reply:
        """Make one run."""
        try:
            runner, jobs = self._opened
        except Exception as error:
            cause = f"A worker cannot load the agents ({type(error).__name__}: {error})."
            return Reply(Failure(f"{cause} Put the packages and data that they need on every worker.", mistake=True))
        with warnings.catch_warnings(record=True) as caught:
            reply = attempt(runner, jobs[index])
        sent = {self._origins[file]: hashed for file, hashed in reply.loaded.items() if file in self._origins}
        loaded = reply.loaded if self._files is None else sent
        return replace(reply, loaded=loaded, warned=[str(warning.message) for warning in caught])

    @cached_property
    def _opened(self) -> Any:
        user_code.watch()
        if self._files:
            self._folder = TemporaryDirectory(prefix="ridehail-agents-")
            imports.install({name: source for name, (_, source) in self._files.items()}, self._folder.name)
            self._origins = {str(Path(self._folder.name, name)): origin for name, (origin, _) in self._files.items()}
        return pickle.loads(self._pickled)

    def __reduce__(self) -> tuple[Any, ...]:
        return PackedJobs, (self._pickled, self._files)

    def __sizeof__(self) -> int:
        return len(self._pickled)
