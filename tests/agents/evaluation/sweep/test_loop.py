import contextlib
import json
import os
import socket
import subprocess
import sys

import pandas as pd
import pytest

from ridehail_agents import Evaluation
from ridehail_agents.evaluation.runner import versions
from ridehail_cli.sweep import run_sweep
from ridehail_env import RideHailError
from support.helpers import cli

TIMES = ["seconds_per_epoch", "fit_seconds", "compile_seconds"]


def sweep(folder, trouble=""):
    settings = {"mnfba.samples": [1, 2], "own:Picky.log": str(folder / "log"), "own:Picky.trouble": trouble}
    return Evaluation("city", ["gd", "mnfba", "own:Picky"], fleet=[4, 8], seeds=[0, 1], settings=settings, trips=True)


def logged(folder):
    return [line.split() for line in (folder / "log").read_text().splitlines()]


def assert_as_in_series(results, folder):
    expected = sweep(folder).run()
    assert len(expected.runs) == 32 and not results.failures
    for table in ("runs", "epochs", "zones", "trips"):
        pair = (
            getattr(each, table).drop(columns=[*TIMES, "settings"], errors="ignore") for each in (results, expected)
        )
        pd.testing.assert_frame_equal(*pair, check_exact=True)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A scheduler and two workers, each started as a command, in a folder without the scenario or the agents."""
    distributed, psutil = pytest.importorskip("distributed"), pytest.importorskip("psutil")
    home = tmp_path_factory.mktemp("cluster")
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--scheduler-file", "at"]
    worker = ["worker", "--no-nanny", "--nthreads", "1", "--local-directory", "."]
    processes = [
        subprocess.Popen([sys.executable, "-m", "dask", *role, *local], cwd=home)
        for role in (["scheduler", "--port", "0"], worker, worker)
    ]
    try:
        with distributed.Client(scheduler_file=str(home / "at"), timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            address = client.scheduler.address
        sockets = [each for process in processes for each in psutil.Process(process.pid).net_connections()]
        assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}
        yield address
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_one_worker_gives_the_evaluators_results(folder):
    assert_as_in_series(run_sweep(sweep(folder)), folder)


def test_two_single_threaded_workers_give_the_same_results_and_pass_on_warnings(folder, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "7")
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.warns(UserWarning, match="doubtful"):
        results = run_sweep(sweep(folder, "warn"), workers=2)
    assert all(pid != str(os.getpid()) and threads == ["1", "1"] for pid, *threads in logged(folder))
    assert os.environ["OMP_NUM_THREADS"] == "7"
    assert_as_in_series(results, folder)


def test_a_killed_worker_changes_no_result(folder):
    results = run_sweep(sweep(folder, "die"), workers=2)
    assert len(logged(folder)) == 8 + 1
    assert_as_in_series(results, folder)


def test_a_run_that_keeps_killing_its_worker_fails_alone(command, folder, monkeypatch):
    monkeypatch.setattr("ridehail_agents.evaluation.sweep.loop.ATTEMPTS", 1)
    flags = "--agents own:Picky --set own:Picky.trouble=crash --days 2016-02-08 --seeds 0,1 --no-optimum"
    status, _, errors = command(f"evaluate {flags} --workers 2 --json out.json")
    assert status == 1 and "workers died" in errors
    assert [run["seed"] for run in json.loads((folder / "out.json").read_text())["runs"]] == [0]


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_a_killed_sweep_ends_its_workers_and_resumes_to_the_same_results(folder, capsys):
    flags = "--scenario city --agents gd,mnfba,own:Picky --fleet 4,8 --seeds 0,1 --workers 2 --export-trips trips.csv"
    settings = ["mnfba.samples=1,2", f"own:Picky.log={folder / 'log'}", "own:Picky.trouble=end-sweep"]
    # The workers share the pipes, so this returns only when they have ended too.
    killed = cli("evaluate", *flags.split(), "--resume", "kept", *(f"--set={each}" for each in settings), timeout=300)
    kept = {file: file.stat().st_mtime_ns for file in (folder / "kept").glob("[!.]*.npz")}
    assert killed.returncode == -9 and 0 < len(kept) < 36
    results = run_sweep(sweep(folder, "end-sweep"), resume="kept")
    assert f"{len(kept)} of 36 runs are already in kept" in capsys.readouterr().err
    assert kept == {file: file.stat().st_mtime_ns for file in kept}
    assert_as_in_series(results, folder)


def test_a_cluster_gives_the_same_results_and_follows_an_edit_of_the_agent(cluster, folder):
    before = run_sweep(sweep(folder), cluster=cluster)
    assert str(os.getpid()) not in {pid for pid, *_ in logged(folder)}
    assert_as_in_series(before, folder)
    (folder / "taste.py").write_text("LONGEST = -1\n")
    assert run_sweep(Evaluation("city", "own:Picky", fleet=4), cluster=cluster).runs.served.tolist() == [0, 0]


def test_a_cluster_that_loses_a_worker_gives_the_same_results(cluster, folder):
    results = run_sweep(sweep(folder, "die"), cluster=cluster)
    assert len(logged(folder)) == 8 + 1
    assert_as_in_series(results, folder)


@pytest.mark.parametrize("library", ["ridehail-env", "ortools"])
def test_a_cluster_of_another_version_is_refused(cluster, folder, monkeypatch, library):
    monkeypatch.setattr("ridehail_agents.evaluation.sweep.cluster.versions", lambda: versions() | {library: "99"})
    with pytest.raises(RideHailError, match=f"This is {library} 99, but .* Install the same one"):
        run_sweep(sweep(folder), cluster=cluster)


def test_an_address_without_a_scheduler_is_one_message(command):
    dask = pytest.importorskip("dask")
    with contextlib.closing(socket.socket()) as deaf, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        deaf.bind(("127.0.0.1", 0))
        status, _, errors = command(f"evaluate --agents gd --cluster tcp://127.0.0.1:{deaf.getsockname()[1]}")
    assert status == 2 and "No Dask scheduler answers" in errors


def test_a_cluster_needs_its_extra(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    status, _, errors = command("evaluate --agents gd --cluster unused")
    assert status == 2 and 'pip install ".[cluster]"' in errors


@pytest.mark.parametrize(
    ("trouble", "expected", "message"), [("raise", 1, "KeyError"), ("exit", 1, "SystemExit"), ("nan", 2, "NaN score")]
)
def test_a_failed_run_is_reported_and_the_others_are_written(command, folder, trouble, expected, message):
    flags = f"--agents own:Picky,gd --set own:Picky.trouble={trouble} --seeds 0,1 --resume kept --json out.json"
    for _ in ("first", "resumed"):
        status, table, errors = command(f"evaluate {flags}")
        stored = json.loads((folder / "out.json").read_text())
        (folder / "out.json").unlink()
        assert (status, len(stored["runs"]), errors.count("Traceback")) == (expected, 6, expected == 1)
        assert [(failure["seed"], message in failure["error"]) for failure in stored["failures"]] == [(1, True)] * 2
        assert "2 runs of own:Picky" in errors.splitlines()[-1] and "Failed runs are missing" in table


def test_a_bad_setting_stops_the_sweep_early_and_keeps_what_finished(command, folder):
    status, table, errors = command("evaluate --agents gd,mnfba --set mnfba.samples=0 --seeds 0,1,2 --resume kept")
    assert (status, table, len(list(folder.glob("kept/*.npz")))) == (2, "", 1)
    assert errors.splitlines()[-1].startswith("Error: mnfba samples=0: samples must be")


def test_a_large_sweep_logs_few_lines(command):
    status, _, errors = command("evaluate --agents gd --seeds", ",".join(map(str, range(50))))
    assert status == 0 and 5 <= len(errors.splitlines()) <= 11


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--workers 2 --cluster unused", "exclude each other"),
        ("--cluster=", "has no address"),
        ("--workers 0", "--workers"),
        ("--resume own.py", "not a writable folder"),
        ("--export-runs runs.xlsx", ".csv or .parquet"),
        ("--export-runs a.csv --export-zones ./a.csv", "both called"),
        ("--json kept --resume kept", "both called"),
        ("--json a --report a/b.html", "both called"),
        ("--json city/manifest.json", "both called"),
        (f"--seeds {2**64}", "seed must be"),
        ("--report city", "not a plain file"),
    ],
)
def test_a_mistake_in_the_flags_is_refused_before_any_run(command, flags, message):
    status, _, errors = command(f"evaluate --agents gd {flags}")
    assert status == 2 and message in errors and "runs done" not in errors


@pytest.mark.parametrize("where", ["os.chdir('city')", "def act(self, obs): return os.chdir(CITY) or super().act(obs)"])
def test_outputs_stay_when_an_agent_changes_the_working_folder(command, folder, where):
    source = "import os, own\nCITY = os.path.abspath('city')\nclass Roamer(own.Picky):\n    "
    (folder / "roamer.py").write_text(source + where)
    status, _, errors = command("evaluate --agents roamer:Roamer --resume kept --json out.json --export-runs out.csv")
    del sys.modules["roamer"]
    assert status == 0, errors
    assert len(list(folder.glob("kept/*.npz"))) == 4 and len(list(folder.glob("out.*"))) == 2
    assert len(list((folder / "city").iterdir())) == 2


def test_a_plain_run_raises_and_a_sweep_lists_the_failure(folder):
    with pytest.raises(KeyError):
        sweep(folder, "raise").run()
    assert len(sweep(folder, "raise").run(resume="kept").failures) == 4
