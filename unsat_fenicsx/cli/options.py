"""Options that several commands take."""

from typing import Annotated, Any

import typer

Overrides = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change one dotted key.")
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace earlier results.")]


def assignments(settings: list[str] | None) -> dict[str, Any]:
    """The values of a repeated NAME=VALUE option, by name."""
    from unsat_fenicsx.files.keys import split_override

    return dict(map(split_override, settings or []))
