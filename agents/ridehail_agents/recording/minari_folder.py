"""A Minari dataset in its folder, written whole or not at all."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

import gymnasium
from gymnasium.envs.registration import EnvSpec

from ridehail_env import RideHailError
from ridehail_env.plumbing.errors import import_extra
from ridehail_env.plumbing.files import cannot_write, check_writable, draft_beside

DATA, SCENARIO = "data", "scenario"  # in a dataset's folder: Minari's part, and the copy of a user's scenario
STORAGES = ("parquet", "hdf5")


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


def free_folder(dataset_id: str, overwrite: bool) -> Path:
    """The dataset's folder, if it may be written."""
    folder = dataset_folder(dataset_id)
    for parent in folder.parents[: dataset_id.count("/")]:
        if _is_dataset(parent):
            raise RideHailError(f"{parent} is a dataset, so it cannot hold another. Choose another id.")
    check_writable(folder / DATA / "metadata.json")
    _check_free(folder, overwrite)
    return folder


@contextmanager
def drafted(dataset_id: str, folder: Path, overwrite: bool) -> Iterator[Path]:
    """Yield a hidden folder to fill. It becomes `folder` if the block ends well, and is removed otherwise."""
    top = folder.parents[dataset_id.count("/")] / "dataset"
    draft, old = draft_beside(top), draft_beside(top)
    try:
        with writing(folder):
            draft.mkdir()
        yield draft
        with writing(folder):
            _check_free(folder, overwrite)  # Another recording may have ended meanwhile.
            if namespace := dataset_id.rpartition("/")[0]:
                with suppress(ValueError):  # It exists.
                    _minari("namespace").create_namespace(namespace)
            folder.parent.mkdir(parents=True, exist_ok=True)
            if os.path.lexists(folder):
                folder.rename(old)
            draft.rename(folder)
    finally:
        if os.path.lexists(old) and not os.path.lexists(folder):
            old.rename(folder)
        for left in draft, old:
            shutil.rmtree(left, ignore_errors=True)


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
    storage.update_episodes([_minari("data_collector").EpisodeBuffer(**parts)])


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
