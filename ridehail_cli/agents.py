"""The items of --agents."""

from ridehail_cli.flags import agents_of

__all__ = ["agents_of"]
