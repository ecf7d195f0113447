"""A user's network: how a manifest names it, and how it is found again."""

from pathlib import Path
from typing import Any

from ridehail_agents.evaluation.registry import import_object
from ridehail_env import RideHailError
from ridehail_env.plumbing.errors import import_extra


def network_name(network: Any) -> str | None:
    """The name `my_module:MyNetwork` of a class. A name stays as it is."""
    return f"{network.__module__}:{network.__qualname__}" if isinstance(network, type) else network


def network_class(network: Any, folder: Path | None = None) -> type:
    """The subclass of `torch.nn.Module` that `network` is or names. Nothing is imported from a policy's `folder`."""
    torch = import_extra("torch", "rl", "A network of your own")
    if isinstance(network, str):
        module = network.rpartition(":")[0]
        if folder and Path(*module.split(".")).resolve().is_relative_to(folder.resolve()):
            raise RideHailError(f"{folder} names code in its own folder, {network}, which is not run. Move it out.")
        try:
            network = import_object(network)
        except RideHailError as error:
            raise RideHailError(f"{error} In Python, pass the class itself as network=.") from error
    if not (isinstance(network, type) and issubclass(network, torch.nn.Module)):
        raise RideHailError(f"network must be a subclass of torch.nn.Module, or its name, not {network!r:.80}.")
    return network
