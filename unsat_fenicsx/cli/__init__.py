"""The `unsat` command. Only the module of the command that is asked for loads."""

import importlib
import io
import os
import sys
from typing import Annotated, Any

import typer

from unsat_fenicsx.cli.progress import show_notices
from unsat_fenicsx.errors import AnalysisError, InputError
from unsat_fenicsx.launcher import end_on_sigterm
from unsat_fenicsx.memory import is_out_of_memory
from unsat_fenicsx.parallel import THREAD_VARIABLES, message_of

_COMMANDS = {
    "run": "run",
    "check": "run",
    "compare": "compare",
    "sweep": "sweep",
    "element": "element",
    "phases": "reductions",
    "fit retention": "fit_hydraulic",
    "fit permeability": "fit_hydraulic",
    "fit mechanical": "fit_mechanical",
    "fit drying": "reductions",
    "fit consolidation": "reductions",
    "fit case": "fit_case",
    "mesh": "mesh",
    "example": "example",
    "info": "info",
    "schema": "schema",
}
"""Each command's module, which has a function named as the command's last word."""
_GROUPS = {"fit": "Calibrate soil parameters against measurements."}
_COLLECTIVE = ("run", "check", "mesh", "sweep", "fit")
"""Under MPI all ranks run these as one, and rank 0 speaks for them."""
_SLOW_TO_START = ("run", "check", "mesh", "sweep")
"""These say what they wait for. The output of the others may be meant for a program."""


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"unsat-fenicsx {version('unsat-fenicsx')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    """Coupled flow and deformation in unsaturated soils."""


def _build(first_word: str | None) -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback()(_options)
    groups = {"": app}
    for name in [x for x in _COMMANDS if x.split()[0] == first_word] or _COMMANDS:
        group, _, word = name.rpartition(" ")
        if group not in groups:
            groups[group] = typer.Typer(help=_GROUPS[group], no_args_is_help=True)
            app.add_typer(groups[group], name=group)
        module = importlib.import_module(f"{__name__}.{_COMMANDS[name]}")
        groups[group].command(word)(getattr(module, word))
    return app


def __getattr__(name: str) -> Any:
    if name == "app":
        return _build(None)
    raise AttributeError(f"module '{__name__}' has no attribute '{name}'")


def _rank() -> int:
    """A mistyped option is found before MPI starts, when only the launcher knows the rank."""
    if mpi := sys.modules.get("mpi4py.MPI"):
        return mpi.COMM_WORLD.rank
    return int(os.environ.get("PMI_RANK") or os.environ.get("PMIX_RANK") or 0)


def main() -> None:
    """Exit with status 2 for bad input, and 1 for work that cannot go on."""
    if not any(name in os.environ for name in THREAD_VARIABLES):
        os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))
    if isinstance(sys.stdout, io.TextIOWrapper):  # batch jobs often have an ASCII locale
        sys.stdout.reconfigure(errors="backslashreplace")
    end_on_sigterm()
    word = sys.argv[1] if len(sys.argv) > 1 else None

    def speaks() -> bool:
        return word not in _COLLECTIVE or _rank() == 0

    if word in _SLOW_TO_START:
        show_notices(speaks)
    try:
        sys.exit(_build(word)(standalone_mode=speaks()))
    except Exception as error:
        if isinstance(error, InputError | AnalysisError) or is_out_of_memory(error):
            if speaks():
                print(f"error: {message_of(error)}", file=sys.stderr, flush=True)
            sys.exit(2 if isinstance(error, InputError) else 1)
        if status := getattr(error, "exit_code", None):  # a usage error, which rank 0 has printed
            sys.exit(status)
        raise
