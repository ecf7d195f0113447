"""Compiled kernels are kept, are compiled again after any change that reaches them, and survive a damaged cache."""

import importlib
import sys

import pytest

from ridehail_env.plumbing import kernel_cache

PART = """from ridehail_env.plumbing.arrays import inner
FACTOR = {}

@inner
def scaled(number):
    return FACTOR * number {}
"""
WHOLE = """from ridehail_env.plumbing.arrays import kernel
from cached_part import scaled

@kernel
def answer(number):
    return scaled(number)
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Calls the kernel as a new process would, and returns its answer and whether it came from the cache."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "cached_whole.py").write_text(WHOLE)

    def in_fresh_modules(factor=2, more=""):
        (tmp_path / "cached_part.py").write_text(PART.format(factor, more))
        importlib.invalidate_caches()
        answer = importlib.import_module("cached_whole").answer
        found = answer(10), bool(answer.stats.cache_hits)
        del sys.modules["cached_whole"], sys.modules["cached_part"]
        return found

    return in_fresh_modules


def test_a_change_in_another_file_is_noticed(run, tmp_path):
    assert [run(), run(), run(3), run(3, "+ 1")] == [(20, False), (20, True), (30, False), (31, False)]
    assert len(list(tmp_path.rglob("*.nbc"))) == 1


def test_a_cut_file_is_compiled_again(run, tmp_path):
    run()
    (entry,) = tmp_path.rglob("*.nbc")
    entry.write_bytes(entry.read_bytes()[:500])
    assert [run(), run()] == [(20, False), (20, True)]


def test_a_full_disk_costs_only_the_cache(run, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(kernel_cache.os, "replace", full)
    assert run() == (20, False)
    assert list((tmp_path / "__pycache__").iterdir()) == []


def test_slow_kernels_say_once_that_they_are_compiling(run, monkeypatch, caplog):
    monkeypatch.setattr(kernel_cache, "SLOW_TO_COMPILE", "cached_whole")
    kernel_cache._say_compiling.cache_clear()
    run(), run(3), run(3)
    assert [record.getMessage()[:9] for record in caplog.records] == ["Compiling"]
