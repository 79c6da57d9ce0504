"""The `dualeh` command: its subcommands, and the exit status of each kind of error."""

import atexit
import gc
import importlib
import os
import signal
import sys
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from hostsim.cli.terminal import guarded_standard_output, print_error
from hostsim.errors import InputError, RunError
from hostsim.siblings import import_siblings

# Each is the function of that name in the module of that name, in hostsim.cli.commands.
COMMANDS = {
    "Run the link": ("init", "run", "node", "trace"),
    "Ports and boards": ("conform", "header", "boards", "build", "flash"),
    "Records": ("export", "report", "diff", "replay"),
    "Studies": ("compare", "sweep", "reproduce", "size"),
}


def _without_types_of_switches(parameters: list[Any]) -> list[Any]:
    """Some versions of typer would print `<bool>`, as if a switch took a value."""
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    return parameters


class _Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types_of_switches(super().get_params(ctx))


class _Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types_of_switches(super().get_params(ctx))


class _Termination:
    """Makes SIGTERM act as Ctrl-C does, once: `timeout` sends it twice."""

    def __init__(self) -> None:
        self.happened = False
        if signal.getsignal(signal.SIGTERM) == signal.SIG_DFL:
            signal.signal(signal.SIGTERM, self._interrupt)
            if hasattr(os, "register_at_fork"):
                os.register_at_fork(
                    after_in_child=lambda: signal.signal(signal.SIGTERM, signal.SIG_DFL)
                )

    def _interrupt(self, *_: object) -> None:
        if not self.happened:
            self.happened = True
            raise KeyboardInterrupt


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"dualeh {version('dualeh')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Emulate a radio link whose transmitter and receiver both live on harvested energy."""


def make_app(wanted: str | None = None) -> typer.Typer:
    """With the name of a command, only that one is loaded, which keeps start-up short."""
    app = typer.Typer(
        cls=_Group,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    known = any(wanted in names for names in COMMANDS.values())
    for panel, names in COMMANDS.items():
        for name in names:
            if name == wanted or not known:
                module = importlib.import_module(f"hostsim.cli.commands.{name}")
                app.command(name, cls=_Command, rich_help_panel=panel)(getattr(module, name))
    return app


def main() -> None:
    # The nodes need the other cores, and nothing here gains from threaded linear algebra.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Or pydantic reads the entry points of every installed package.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    # Imports make many objects and little garbage: collecting it costs a fifth of a short run.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    termination = _Termination()
    try:
        _run_command()
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)
    finally:
        if termination.happened:
            sys.exit(128 + signal.SIGTERM)


def _run_command() -> None:
    import_siblings()
    from boards.errors import NodeError, NodeUnavailable

    try:
        with guarded_standard_output():
            make_app(sys.argv[1] if sys.argv[1:] else None)(prog_name="dualeh")
    except (InputError, NodeUnavailable) as error:
        print_error(error)
        sys.exit(2)
    except (RunError, NodeError) as error:
        print_error(error)
        sys.exit(1)
    except BrokenPipeError:
        sys.exit(1)
