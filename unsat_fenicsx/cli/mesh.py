"""`unsat mesh`: convert a geometry or a Gmsh mesh once, for reading in parallel."""

from pathlib import Path
from typing import Annotated

import typer

from unsat_fenicsx.cli.options import assignments


def mesh(
    source: Annotated[str, typer.Argument(help="A .geo or .msh file, or a shipped geometry.")],
    out: Annotated[Path, typer.Argument(help="The .xdmf file to write, with an .h5 beside it.")],
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="Set a parameter of the geometry."),
    ] = None,
    scale: Annotated[str, typer.Option(help="The file's unit of length, such as '1 mm'.")] = "1 m",
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace OUT.")] = False,
    up: Annotated[
        str | None, typer.Option(help="y: turn a 3-D mesh drawn with y upward, so that z is.")
    ] = None,
) -> None:
    """Convert a mesh once to a file that any number of ranks read in parallel."""
    from mpi4py import MPI

    from unsat_fenicsx.mesh import Mesh

    table = {
        "file" if Path(source).suffix else "geometry": source,
        "parameters": assignments(settings),
        "scale": scale,
        "up": up,
    }
    description = Mesh.from_table(table).convert(out, overwrite)
    if MPI.COMM_WORLD.rank == 0:
        print(f"{description}\nwritten to {out} and {out.with_suffix('.h5')}")
