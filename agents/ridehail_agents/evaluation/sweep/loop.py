"""The one loop that hands runs to workers and takes their outcomes."""

from collections import Counter
from collections.abc import Iterator
from contextlib import closing

import typer

from ridehail_agents import Evaluation, Results
from ridehail_agents.evaluation.metrics import Run
from ridehail_agents.evaluation.results import Failure
from ridehail_agents.evaluation.sweep.backlog import Backlog
from ridehail_agents.evaluation.sweep.cluster import Cluster
from ridehail_agents.evaluation.sweep.parcel import Outcome
from ridehail_agents.evaluation.sweep.pools import Pool, Processes, ThisProcess
from ridehail_agents.evaluation.sweep.resume import Store
from ridehail_cli.console import err
from ridehail_cli.scoreboard import label_of
from ridehail_env import RideHailError
from ridehail_env.plumbing.errors import whole_number
from ridehail_env.plumbing.files import PathLike
from ridehail_env.plumbing.progress import report

ATTEMPTS = 3  # workers that may die under one run before the run is blamed


def run_sweep(
    evaluation: Evaluation, workers: int = 1, cluster: str | None = None, resume: PathLike | None = None
) -> Results:
    """Make the evaluation's runs. Times aside, the results do not depend on where they are made.

    A `RideHailError` in an agent's first run is raised at once. Any other failed run is printed and listed in
    `Results.failures` while the rest go on: write your outputs, then call `exit_if_failed`.

    Args:
        workers: how many single-threaded processes to use. With 1, the runs are made in this process.
        cluster: the address of a Dask scheduler, in place of `workers`.
        resume: a folder that keeps each finished run, so that it is not made again. Sweeps can share one.
    """
    if whole_number("--workers", workers, 1) > 1 and cluster is not None:
        raise RideHailError("--workers and --cluster exclude each other. Give one of them.")
    if cluster is not None and not cluster.strip():
        raise RideHailError("--cluster has no address. Give the scheduler's, like tcp://127.0.0.1:8786.")
    jobs = evaluation.jobs
    store = None if resume is None else Store(resume, evaluation.runner, jobs)
    runs = {index: run for index in range(len(jobs)) if store and (run := store.load(index))}
    if runs:
        err.print(f"{len(runs):,} of {len(jobs):,} runs are already in {resume}", soft_wrap=True)
    failures: dict[int, Failure] = {}
    if backlog := Backlog(jobs, done=runs):
        with closing(_pool(evaluation, min(workers, len(backlog)), cluster)) as pool:
            for index, outcome in _outcomes(pool, backlog):
                if isinstance(outcome, Run):
                    runs[index] = outcome
                    if store:
                        store.save(index, outcome)
                elif outcome.mistake and index in backlog.trials:
                    name = label_of(jobs[index])
                    raise RideHailError(outcome.error if name in outcome.error else f"{name}: {outcome.error}")
                else:
                    if all(outcome.error != earlier.error for earlier in failures.values()):
                        err.print(f"Failed: {jobs[index]}\n{outcome.traceback or outcome.error}", soft_wrap=True)
                    failures[index] = outcome
    finished = [(jobs[index], runs[index]) for index in sorted(runs)]
    return Results(evaluation.runner, finished, [(jobs[index], failures[index]) for index in sorted(failures)])


def exit_if_failed(results: Results) -> None:
    """If runs failed, say which and end the command: with status 2 if all were a user's mistakes, else with 1."""
    failures = results.failures
    counts = Counter((label_of(job), failure.error) for job, failure in failures)
    for (name, error), count in counts.items():
        err.print(f"Error: {count:,} run{'s' * (count > 1)} of {name} failed: {error}", soft_wrap=True)
    if failures:
        raise typer.Exit(2 if all(failure.mistake for _, failure in failures) else 1)


def _pool(evaluation: Evaluation, workers: int, cluster: str | None) -> Pool:
    if cluster is not None:
        return Cluster(evaluation, cluster)
    return Processes(evaluation, workers) if workers > 1 else ThisProcess(evaluation)


def _outcomes(pool: Pool, backlog: Backlog) -> Iterator[tuple[int, Outcome]]:
    """Each job's outcome as it comes. A worker has one job at a time; the job of one that dies is given out again."""
    total, done = len(backlog), 0
    running: dict[str, int] = {}
    deaths: Counter[int] = Counter()
    while done < total:
        for worker in pool.workers():
            if backlog and worker not in running:
                running[worker] = backlog.take(worker)
                pool.start(worker, running[worker])
        _show(done, total, [str(backlog.jobs[index]) for index in running.values()])
        for worker, outcome in pool.collect():
            index = running.pop(worker)
            if outcome is None:
                deaths[index] += 1
                if deaths[index] < ATTEMPTS:
                    err.print(f"A worker died during {backlog.jobs[index]}. The run starts again.", soft_wrap=True)
                    backlog.put_back(index)
                    continue
                outcome = Failure(f"{ATTEMPTS} workers died in the run. It may crash them or need more memory.")
            done += 1
            yield index, outcome


def _show(done: int, total: int, running: list[str]) -> None:
    if not running:
        report("Waiting for a worker", done, total)
    elif err.is_terminal:
        report(f"{done:,} of {total:,} runs; {running[-1]}", done, total)
    else:  # Each new text is a line of a log, so it changes only by tenths.
        tenths = done * 10 // total
        report(f"{-(-tenths * total // 10):,} of {total:,} runs done", done, total)
