"""The one loop that hands runs to workers and takes their outcomes."""

import logging
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing

from ridehail_agents.evaluation.metrics import Failure, Run
from ridehail_agents.evaluation.results import Results
from ridehail_agents.evaluation.runner import Job, Runner
from ridehail_agents.evaluation.sweep.backlog import Backlog
from ridehail_agents.evaluation.sweep.cluster import Cluster
from ridehail_agents.evaluation.sweep.parcel import Reply
from ridehail_agents.evaluation.sweep.pools import Pool, Processes, ThisProcess
from ridehail_agents.evaluation.sweep.resume import Store
from ridehail_env import RideHailError
from ridehail_env.plumbing.errors import whole_number
from ridehail_env.plumbing.files import PathLike
from ridehail_env.plumbing.progress import report

log = logging.getLogger("ridehail_agents")

ATTEMPTS = 3  # workers that may die under one run before the run is blamed


def sweep(runner: Runner, jobs: Sequence[Job], workers: int, cluster: str | None, resume: PathLike | None) -> Results:
    """Make the runs. A `RideHailError` in an agent's first run is raised; other failures are logged and listed."""
    if whole_number("workers", workers, 1) > 1 and cluster is not None:
        raise RideHailError("--workers and --cluster exclude each other. Give one of them.")
    if cluster is not None and not cluster.strip():
        raise RideHailError("--cluster has no address. Give the scheduler's, like tcp://127.0.0.1:8786.")
    store = None if resume is None else Store(resume, runner, jobs)
    runs = {index: run for index in range(len(jobs)) if store and (run := store.load(index))}
    if runs:
        log.info(f"{len(runs):,} of {len(jobs):,} runs are already in {resume}")
    failures: dict[int, Failure] = {}
    if backlog := Backlog(jobs, done=runs):
        with closing(_pool(runner, jobs, min(workers, len(backlog)), cluster)) as pool:
            for index, reply in _replies(pool, backlog):
                for message in reply.warned:
                    warnings.warn(message, stacklevel=3)
                if isinstance(outcome := reply.outcome, Run):
                    runs[index] = outcome
                    if store:
                        store.save(index, outcome, reply.loaded)
                elif outcome.mistake and index in backlog.trials:
                    name = jobs[index].label
                    raise RideHailError(outcome.error if name in outcome.error else f"{name}: {outcome.error}")
                else:
                    if all(outcome.error != earlier.error for earlier in failures.values()):
                        log.warning(f"Failed: {jobs[index]}\n{outcome.traceback or outcome.error}")
                    failures[index] = outcome
    finished = [(jobs[index], runs[index]) for index in sorted(runs)]
    return Results(runner, finished, [(jobs[index], failures[index]) for index in sorted(failures)])


def _pool(runner: Runner, jobs: Sequence[Job], workers: int, cluster: str | None) -> Pool:
    if cluster is not None:
        return Cluster(runner, jobs, cluster)
    return Processes(runner, jobs, workers) if workers > 1 else ThisProcess(runner, jobs)


def _replies(pool: Pool, backlog: Backlog) -> Iterator[tuple[int, Reply]]:
    """Each job's reply as it comes. A worker has one job at a time; the job of one that dies is given out again."""
    total, done = len(backlog), 0
    running: dict[str, int] = {}
    deaths: Counter[int] = Counter()
    while done < total:
        for worker in pool.workers():
            if backlog and worker not in running:
                running[worker] = backlog.take(worker)
                pool.start(worker, running[worker])
        tenths = -(-(done * 10 // total) * total // 10)  # Each new text is a line of a log, so it changes by tenths.
        report(f"{tenths:,} of {total:,} runs done" if running else "Waiting for a worker", done, total)
        for worker, reply in pool.collect():
            index = running.pop(worker)
            if reply is None:
                deaths[index] += 1
                if deaths[index] < ATTEMPTS:
                    log.warning(f"A worker died during {backlog.jobs[index]}. The run starts again.")
                    backlog.put_back(index)
                    continue
                reply = Reply(Failure(f"{ATTEMPTS} workers died in the run. It may crash them or need more memory."))
            done += 1
            yield index, reply
