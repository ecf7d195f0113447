"""The one loop that hands runs to workers and takes their outcomes."""

import logging
import math
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing

from ridehail_agents.evaluation.metrics import Failure, Run
from ridehail_agents.evaluation.mistakes import WrongWorldError
from ridehail_agents.evaluation.results import Results
from ridehail_agents.evaluation.runner import Job, Runner
from ridehail_agents.evaluation.sweep.cluster import Cluster
from ridehail_agents.evaluation.sweep.job_queue import JobQueue
from ridehail_agents.evaluation.sweep.local_workers import Processes, ThisProcess, Workers
from ridehail_agents.evaluation.sweep.resume import Store
from ridehail_agents.evaluation.sweep.worker import Reply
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
    queue = JobQueue(jobs, done=runs)
    if queue:
        with closing(_start_workers(runner, jobs, min(workers, len(queue)), cluster)) as started:
            for index, reply in _replies(started, queue):
                for message in reply.warned:
                    warnings.warn(message, stacklevel=3)
                outcome = reply.outcome
                if isinstance(outcome, Run):
                    runs[index] = outcome
                    if store:
                        store.save(index, outcome, reply.loaded)
                elif outcome.mistake and index in queue.trials:
                    raise _mistake(jobs[index], outcome)
                else:
                    is_new = all(outcome.error != earlier.error for earlier in failures.values())
                    if is_new:
                        log.warning(f"Failed: {jobs[index]}\n{outcome.traceback or outcome.error}")
                    failures[index] = outcome
    finished = [(jobs[index], runs[index]) for index in sorted(runs)]
    return Results(runner, finished, [(jobs[index], failures[index]) for index in sorted(failures)])


def _mistake(job: Job, failure: Failure) -> RideHailError:
    """The error that a worker met, with the agent's name."""
    message = failure.error if job.label in failure.error else f"{job.label}: {failure.error}"
    return WrongWorldError(message) if failure.wrong_world else RideHailError(message)


def _start_workers(runner: Runner, jobs: Sequence[Job], workers: int, cluster: str | None) -> Workers:
    if cluster is not None:
        return Cluster(runner, jobs, cluster)
    return Processes(runner, jobs, workers) if workers > 1 else ThisProcess(runner, jobs)


def _replies(workers: Workers, queue: JobQueue) -> Iterator[tuple[int, Reply]]:
    """Each job's reply as it comes. A worker has one job at a time; the job of one that dies is given out again."""
    total = len(queue)
    done = 0
    running: dict[str, int] = {}
    deaths: Counter[int] = Counter()
    while done < total:
        for worker in workers.names():
            if queue and worker not in running:
                running[worker] = queue.take(worker)
                workers.start(worker, running[worker])
        # Without a terminal, each new text is printed as a line. So the count moves in tenths of the total.
        tenths_done = done * 10 // total
        shown = math.ceil(tenths_done * total / 10)
        report(f"{shown:,} of {total:,} runs done" if running else "Waiting for a worker", done, total)
        for worker, reply in workers.collect():
            index = running.pop(worker)
            if reply is None:
                deaths[index] += 1
                if deaths[index] < ATTEMPTS:
                    log.warning(f"A worker died during {queue.jobs[index]}. The run starts again.")
                    queue.put_back(index)
                    continue
                reply = Reply(Failure(f"{ATTEMPTS} workers died in the run. It may crash them or need more memory."))
            done += 1
            yield index, reply
