"""A recording that is killed, or finds the disk full, leaves the old dataset or the new one."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from ridehail_agents.evaluation.recording import drafts
from ridehail_agents.recording import record
from support.datasets import replayed
from support.helpers import random_scenario

pytest.importorskip("minari")
pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL and a limit on the size of files")

# It forks for each way to fail, so that the libraries are imported only once.
FAILURES = """
import os, pathlib, resource, shutil, signal, sys
from ridehail_agents.evaluation.recording import drafts, minari_folder
from ridehail_agents.recording import record
from ridehail_env import RideHailError

folder = pathlib.Path(sys.argv[1])

def record_in(name, **options):
    os.environ["MINARI_DATASETS_PATH"] = str(folder / name)
    record("town/play-v0", scenario=folder / "city", fleet=8, overwrite=True, **options)

def die_after(owner, name, when=lambda *arguments: True):
    function = getattr(owner, name)
    def fatal(*arguments, **keywords):
        function(*arguments, **keywords)
        if when(*arguments):
            os.kill(os.getpid(), signal.SIGKILL)
    setattr(owner, name, fatal)

record_in("old", agent="random")
for case in "writing", "published", "between", "parquet", "hdf5":
    shutil.copytree(folder / "old", folder / case)
    if os.fork():
        print(case, os.waitstatus_to_exitcode(os.wait()[1]), flush=True)
        continue
    if case == "writing":
        die_after(minari_folder, "add_episode")
    elif case == "published":
        die_after(drafts, "publish")
    elif case == "between":
        drafts._exchange = lambda *folders: False
        die_after(pathlib.Path, "rename", lambda source, target: target.name == drafts.OLD)
    else:
        add_episode = minari_folder.add_episode
        def add_to_full_disk(*arguments, **keywords):
            resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000))
            add_episode(*arguments, **keywords)
        minari_folder.add_episode = add_to_full_disk
    try:
        record_in(case, agent="gd", storage="hdf5" if case == "hdf5" else "parquet")
    except RideHailError as error:
        print(case, error, flush=True)
    os._exit(0)
"""


@pytest.fixture(scope="module")
def failures(tmp_path_factory):
    """The folder with a root of datasets for each case, and the lines that the cases printed."""
    folder = tmp_path_factory.mktemp("failures")
    random_scenario(0).save(folder / "city")
    done = subprocess.run([sys.executable, "-c", FAILURES, folder], capture_output=True, text=True, check=True)
    assert "Traceback" not in done.stderr
    return folder, done.stdout.splitlines()


def files(root):
    return {path.relative_to(root): path.is_file() and path.read_bytes() for path in root.rglob("*")}


@pytest.mark.parametrize("storage", ["parquet", "hdf5"])
def test_a_full_disk_gets_a_message_and_changes_nothing(failures, storage):
    folder, lines = failures
    message, status = (line for line in lines if line.startswith(storage))
    assert "File too large" in message
    assert "Free some space" in message
    assert status == f"{storage} 0"
    assert files(folder / storage) == files(folder / "old")


@pytest.mark.parametrize("case", ["writing", "published", "between"])
def test_the_next_recording_clears_up_after_a_killed_one(failures, case, monkeypatch):
    folder, lines = failures
    assert f"{case} {-signal.SIGKILL}" in lines
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(folder / case))
    with pytest.warns(UserWarning, match="was interrupted"):
        greedy = record("next-v0", "gd", scenario=folder / "city", fleet=8)
    assert sorted(os.listdir(folder / case)) == ["next-v0", "town"]
    if case == "published":
        assert replayed("town/play-v0") == greedy.reward
    else:
        assert files(folder / case / "town") == files(folder / "old" / "town")


def test_a_draft_that_is_being_written_is_left_alone(tmp_path):
    with drafts.new_draft(tmp_path) as draft:
        drafts.clear_abandoned(tmp_path)
        assert draft.is_dir()
    assert not os.listdir(tmp_path)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems may need two steps")
def test_a_folder_is_replaced_without_being_moved_away_first(tmp_path, monkeypatch):
    (tmp_path / "target" / "old").mkdir(parents=True)
    monkeypatch.delattr(Path, "rename")
    with drafts.new_draft(tmp_path) as draft:
        (draft / "new").mkdir()
        drafts.publish(draft, tmp_path / "target")
    assert files(tmp_path) == {Path("target"): False, Path("target/new"): False}
