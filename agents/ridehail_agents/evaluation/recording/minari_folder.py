"""A Minari dataset in its folder, written whole or not at all."""

import os
import pickle
import re
import subprocess
import sys
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

import gymnasium
from gymnasium.envs.registration import EnvSpec

from ridehail_agents.evaluation.recording import drafts
from ridehail_env import RideHailError
from ridehail_env.plumbing.errors import import_extra
from ridehail_env.plumbing.files import cannot_write, check_writable

DATA = "data"  # in a dataset's folder: Minari's part
SCENARIO = "scenario"  # in a dataset's folder: the copy of a user's scenario
STORAGES = ("parquet", "hdf5")
APPEND_EPISODE = """
import pickle, sys
storage, episode = pickle.load(sys.stdin.buffer)
storage.update_episodes([episode])
"""


def dataset_folder(dataset_id: str) -> Path:
    """Where `minari.load_dataset` looks for this id."""
    try:
        _minari("dataset.minari_dataset").parse_dataset_id(dataset_id)
        readable = not {"", DATA} & set(dataset_id.split("/"))  # Minari takes a folder with `data` for a dataset.
    except RideHailError:
        raise
    except (TypeError, ValueError):
        readable = False
    if not readable:
        raise RideHailError(
            f"{dataset_id!r:.80} is not a Minari id. Give a name and a version, like thin/shadow-v0, in letters, "
            f"digits, - and _. A namespace needs two characters, and cannot be {DATA!r}."
        )
    try:
        return Path(_minari("storage").get_dataset_path(dataset_id)).absolute()
    except OSError as error:
        raise RideHailError(
            f"Cannot use {error.filename!r} for datasets: {error.strerror}. Set MINARI_DATASETS_PATH to a folder."
        ) from error


def scenario_copy(fingerprint: str) -> Path:
    """The folder of this scenario in any local dataset that holds a copy of it."""
    with warnings.catch_warnings(action="ignore"):  # Minari warns of unrelated datasets that it cannot read.
        datasets = _minari().list_local_datasets()
    for dataset_id, metadata in datasets.items():
        if metadata.get("ridehail", {}).get("own_scenario") == fingerprint:
            folder = dataset_folder(dataset_id) / SCENARIO
            if folder.is_dir():
                return folder
    raise RideHailError(
        f"No local dataset holds the scenario that was recorded, whose fingerprint is {fingerprint}. Keep one of the "
        "datasets that `record` wrote beside a combined one, or call recover_environment(scenario=FOLDER)."
    )


def free_folder(dataset_id: str, overwrite: bool) -> Path:
    """The dataset's folder, if it may be written. The drafts of killed recordings are cleared away first."""
    folder = dataset_folder(dataset_id)
    drafts.clear_abandoned(_root(dataset_id, folder))
    for parent in folder.parents[: dataset_id.count("/")]:
        if _is_dataset(parent):
            raise RideHailError(f"{parent} is a dataset, so it cannot hold another. Choose another id.")
    check_writable(folder / DATA / "metadata.json")
    _check_free(folder, overwrite)
    return folder


@contextmanager
def drafted(dataset_id: str, folder: Path, overwrite: bool) -> Iterator[Path]:
    """Yield a hidden folder to fill. It becomes `folder` if the block ends well, and is removed otherwise."""
    with ExitStack() as stack:
        with writing(folder):
            draft = stack.enter_context(drafts.new_draft(_root(dataset_id, folder)))
        yield draft
        with writing(folder):
            _check_free(folder, overwrite)  # Another recording may have ended meanwhile.
            if namespace := dataset_id.rpartition("/")[0]:
                with suppress(ValueError):  # The namespace exists already.
                    _minari("namespace").create_namespace(namespace)
            drafts.publish(draft, folder)


@contextmanager
def writing(folder: Path) -> Iterator[None]:
    """Turn a failed write into a message."""
    try:
        yield
    except OSError as error:
        raise cannot_write(folder, error) from error


def new_storage(draft: Path, dataset_id: str, env: gymnasium.Env[Any, Any], spec: EnvSpec, storage: str) -> Any:
    """An empty `MinariStorage`. Unlike `create_dataset_from_buffers`, it takes any folder and one episode at a time."""
    if storage == "hdf5":
        import_extra("h5py", "datasets", "A dataset in HDF5")
    kind = _minari("dataset.minari_storage").MinariStorage
    made = kind.new(draft / DATA, env.observation_space, env.action_space, spec, storage)
    needs = [f"ridehail-env>={version('ridehail-env')}"]
    made.update_metadata({"dataset_id": dataset_id, "minari_version": _minari().__version__, "requirements": needs})
    return made


def add_episode(storage: Any, **parts: Any) -> None:
    """Append the fields of an `EpisodeBuffer`."""
    episode = _minari("data_collector").EpisodeBuffer(**parts)
    if storage.FORMAT == "hdf5":
        _append_in_child_process(storage, episode)
    else:
        storage.update_episodes([episode])


def _append_in_child_process(storage: Any, episode: Any) -> None:
    """The HDF5 library crashes its process after a failed write, so it gets a process of its own."""
    command = [sys.executable, "-P", "-c", APPEND_EPISODE]
    child = subprocess.run(command, input=pickle.dumps((storage, episode)), capture_output=True, check=False)
    if child.returncode == 0:
        return
    output = child.stderr.decode(errors="replace").strip()
    if found := re.search(r"(?i)errno\W+(\d+)", output):
        number = int(found[1])
        raise OSError(number, os.strerror(number))
    last_line = output.rpartition("\n")[2]
    raise OSError(f"the HDF5 library failed ({last_line or child.returncode})")


def _root(dataset_id: str, folder: Path) -> Path:
    """The folder of all local datasets."""
    return folder.parents[dataset_id.count("/")]


def _check_free(folder: Path, overwrite: bool) -> None:
    if os.path.lexists(folder) and not _is_dataset(folder):
        raise RideHailError(f"{folder} exists and is not a dataset. Choose another id.")
    if os.path.lexists(folder) and not overwrite:
        raise RideHailError(f"The dataset {folder} exists. Choose another id, or pass --overwrite (overwrite=True).")


def _is_dataset(folder: Path) -> bool:
    return os.path.isfile(folder / DATA / "metadata.json")


def _minari(module: str = "") -> Any:
    import_extra("minari", "datasets", "A Minari dataset")
    return import_extra(f"minari.{module}".rstrip("."), "datasets", "A Minari dataset")
