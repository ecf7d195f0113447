"""Datasets that earlier releases wrote still open whole, and recover their environments."""

import shutil
from pathlib import Path

import pytest

from support.datasets import replayed

pytest.importorskip("minari")

STORED = Path(__file__).parents[3] / "stored"


@pytest.mark.filterwarnings("ignore:max_wait .* is above max_delay")  # The street sample was recorded so.
@pytest.mark.parametrize(
    ("sample", "name", "reward"),
    [("minari_1", "zones-v0", 34), ("minari_1", "streets-v0", 60), ("minari_2", "zones-v0", 34)],
)
def test_a_stored_dataset_replays_step_for_step(sample, name, reward, tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(shutil.copytree(STORED / sample, tmp_path / "datasets")))
    assert replayed(name) == reward
