"""A working folder with a small scenario and a user's own agents."""

import sys

import pytest

from ridehail_cli.main import main
from support.helpers import random_scenario

OWN_AGENTS = '''
import functools, os, signal, sys, warnings
import numpy as np

@functools.cache
def longest():
    from taste import LONGEST
    return LONGEST

class Picky:
    """Declines long trips, and others at random. It logs each run beside the file `log`."""

    def __init__(self, city, history, fleet, log="", trouble="", keen=0.8):
        self.log, self.trouble, self.keen = log, trouble, keen

    def reset(self, seed):
        self.rng = np.random.default_rng(seed)
        if self.log:
            with open(self.log, "a") as file:
                print(os.getpid(), os.environ.get("RIDEHAIL_THREADS"), os.environ.get("OMP_NUM_THREADS"), file=file)
        self.troubled = self.trouble if seed == 1 else ""
        if self.troubled == "raise":
            raise KeyError("<b>lost</b>")
        if self.troubled == "exit":
            sys.exit(0)
        if self.troubled == "warn":
            warnings.warn("doubtful")
        if self.troubled == "crash" or (self.troubled == "die" and self.first_time()):
            os.kill(os.getpid(), 9)  # SIGKILL, which Windows has no name for
        if self.troubled == "end-sweep" and self.first_time():
            os.kill(os.getppid(), signal.SIGKILL)
            signal.pause()

    def first_time(self):
        try:
            os.mkdir(self.log + ".troubled")
        except FileExistsError:
            return False
        return True

    def act(self, obs):
        if self.troubled == "nan":
            return obs["income"] * np.nan
        return np.where((obs["duration"] <= longest()) & (self.rng.random(len(obs["duration"])) < self.keen), 1.0, -1.0)
'''


@pytest.fixture
def folder(tmp_path, monkeypatch):
    random_scenario(0, days=8).save(tmp_path / "city")
    (tmp_path / "own.py").write_text(OWN_AGENTS)
    (tmp_path / "taste.py").write_text("LONGEST = 2\n")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("ridehail_agents.evaluation.user_code._seen", {})
    monkeypatch.syspath_prepend(tmp_path)
    yield tmp_path
    for name in ("own", "taste"):
        sys.modules.pop(name, None)


@pytest.fixture
def command(folder, monkeypatch, capsys):
    """Run a command on the small scenario in this process, and return its status, output and errors."""

    def run(line, *more):
        name, *flags = line.split()
        monkeypatch.setattr(sys, "argv", ["ridehail-env", name, "--scenario", "city", "--fleet", "8", *flags, *more])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run
