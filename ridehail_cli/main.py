"""The entry point. Commands import what is heavy only when they run, so that --help answers at once."""

import io
import sys
import warnings

import typer

from ridehail_cli.animate import animate
from ridehail_cli.benchmark import benchmark
from ridehail_cli.evaluate import evaluate
from ridehail_cli.fit_city import fit_city
from ridehail_cli.prepare import prepare
from ridehail_cli.record import record
from ridehail_cli.reproduce import reproduce
from ridehail_cli.size import size
from ridehail_cli.train import train

app = typer.Typer(
    help="Simulate ride-hailing dispatch on a city's trips, and measure dispatchers against the exact optimum.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(prepare)
app.command()(evaluate)
app.command()(size)
app.command()(benchmark)
app.command()(animate)
app.command()(train)
app.command()(record)
app.command()(reproduce)
app.command()(fit_city)


@app.callback(invoke_without_command=True)
def _options(version: bool = typer.Option(False, "--version", help="Show the version.")) -> None:
    if version:
        from importlib import metadata

        print(metadata.version("ridehail-env"))
        raise typer.Exit


def main() -> None:
    """Run a command. A user's mistake ends in one message and exit status 2."""
    warnings.formatwarning = lambda message, *_, **__: f"Warning: {message}\n"
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # A name may have characters that the stream's encoding lacks.
    try:
        app(prog_name="ridehail-env")
    except ValueError as error:
        from ridehail_env import RideHailError

        if not isinstance(error, RideHailError):
            raise
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
