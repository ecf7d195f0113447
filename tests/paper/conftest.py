import pytest


@pytest.fixture
def brief_training(monkeypatch, tmp_path):
    """TGNet takes only a few steps, and is cached apart from fully trained ones."""
    monkeypatch.setattr("ridehail_agents.forecasting.training.STEPS", 2)
    monkeypatch.setenv("RIDEHAIL_CACHE", str(tmp_path / "cache"))
