"""Fixtures and settings for all tests."""

import os
from pathlib import Path

import pytest
from hypothesis import settings

pytest_plugins = ["support.working_folder"]

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def private_cache(tmp_path_factory):
    os.environ["RIDEHAIL_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="session")
def shared_data():
    """Real trip files, which are not part of the project."""
    folder = Path(os.environ.get("RIDEHAIL_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("real trip data is absent: set RIDEHAIL_DATA to its folder")
    return folder


@pytest.fixture
def brief_training(monkeypatch, tmp_path):
    """TGNet takes only a few steps, and is cached apart from fully trained ones."""
    monkeypatch.setattr("ridehail_agents.forecasting.descent.STEPS", 2)
    monkeypatch.setenv("RIDEHAIL_CACHE", str(tmp_path / "cache"))
