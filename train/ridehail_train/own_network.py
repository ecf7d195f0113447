"""A user's network: how a manifest names it, and how it is found again."""

from collections.abc import Callable, Mapping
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
        if folder:
            refuse_code_in(folder, network)
        try:
            network = import_object(network)
        except RideHailError as error:
            raise RideHailError(f"{error} In Python, pass the class itself as network=.") from error
    if not (isinstance(network, type) and issubclass(network, torch.nn.Module)):
        raise RideHailError(f"network must be a subclass of torch.nn.Module, or its name, not {network!r:.80}.")
    return network


def refuse_code_in(folder: Path, name: str) -> None:
    """Refuse a manifest's `my_module:name` if that module lies in the policy's own folder."""
    module = name.rpartition(":")[0]
    if Path(*module.split(".")).resolve().is_relative_to(folder.resolve()):
        raise RideHailError(f"{folder} names code in its own folder, {name}, which is not run. Move it out.")


def stored_network(build: Callable[[], Any], weights: Mapping[str, Any], network: type) -> Any:
    """The module that `build` makes around the user's `network`, with the stored weights and ready to play."""
    torch = import_extra("torch", "rl", "A network of your own")
    with torch.random.fork_rng([]):
        module = build().eval()
    try:
        module.load_state_dict({name: torch.tensor(array) for name, array in weights.items() if name != "squashed"})
    except RuntimeError as error:
        raise RideHailError(
            f"The stored weights do not fit {network.__name__} as it is built here. Its code has changed, or it "
            f"depends on the zones of its own city. {' '.join(str(error).split()):.300}"
        ) from error
    return module
