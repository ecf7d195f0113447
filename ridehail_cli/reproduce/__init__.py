"""The paper's experiments: Table III and Figure 8."""

from ridehail_cli.reproduce.command import reproduce

__all__ = ["reproduce"]
