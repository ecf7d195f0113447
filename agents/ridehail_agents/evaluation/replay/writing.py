"""Playing runs one after the other, and writing their replay."""

import warnings
from pathlib import Path
from typing import Any

from ridehail_agents.evaluation.isolation import global_generators_seeded
from ridehail_agents.evaluation.replay.fixes import FixRecorder
from ridehail_agents.evaluation.replay.page import replay_html, run_data
from ridehail_agents.evaluation.replay.span import MOST_BYTES, Span, clock_text, span_that_fits
from ridehail_agents.evaluation.replay.stepping import started, titles
from ridehail_agents.evaluation.runner import Job, Runner
from ridehail_env.plumbing.files import write_text
from ridehail_env.plumbing.progress import report, reporting_to


def write_replay(runner: Runner, jobs: list[Job], path: Path) -> None:
    """Write the replay of jobs that are all on one day on streets."""
    date = jobs[0].day
    # Where demand is swept, the size is reckoned with the highest.
    scenario = max((runner.for_job(job).scenario for job in jobs), key=lambda each: len(each.day(date)))
    span = span_that_fits(scenario, date, runner.warm_up, [job.vehicles for job in jobs])
    whole = Span(runner.warm_up, scenario.epochs)
    notes = [*runner.warnings, *runner.notes]  # Whoever is sent the file should know what was assumed.
    if span != whole:
        note = f"The replay shows {clock_text(scenario, span)}, the busiest part of {clock_text(scenario, whole)}."
        notes.append(note)
        warnings.warn(
            f"{note} More could take over {MOST_BYTES / 1e6:.0f} MB. Choose another part with --hours. "
            "A longer one fits with a smaller --fleet or fewer --agents.",
            stacklevel=3,
        )
    runs = [_recorded(runner, job, name, span) for job, name in zip(jobs, titles(jobs), strict=True)]
    write_text(path, replay_html(scenario, date, span, runs, notes))


def _recorded(runner: Runner, job: Job, name: str, span: Span) -> dict[str, Any]:
    """Play the job from the start of its day, as `evaluate` does, and record the span."""
    # Requests that have their second are offered as their epoch ends, which takes one more step.
    last_step = span.end + runner.scenario.has_seconds
    with global_generators_seeded(job.seed):
        env, steps = started(runner, job)
        day = env.simulator

        def play_step() -> None:
            report(f"Playing {job}", day.epoch, last_step)
            with reporting_to(None):
                next(steps)

        # Recording begins a step early, since a vehicle's first fix is where it can next turn, which lies ahead.
        while day.epoch < span.first - 1:
            play_step()
        recorder = FixRecorder(day)
        while day.epoch < last_step:
            play_step()
            recorder.after_step()
    return run_data(name, day, recorder, span)
