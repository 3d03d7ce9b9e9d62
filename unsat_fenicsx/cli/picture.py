"""`unsat check --picture`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from unsat_fenicsx.cli.targets import check_target
from unsat_fenicsx.files.writing import write_atomically
from unsat_fenicsx.parallel import on_root, together
from unsat_fenicsx.plotting import as_image

if TYPE_CHECKING:
    from unsat_fenicsx.case.running import Run

Picture = Annotated[
    Path | None,
    typer.Option(metavar="FILE.png", help="Draw the model, stage by stage; it replaces that file."),
]


def write_picture(run: "Run", path: Path) -> None:
    """Collective."""
    from unsat_fenicsx.pictures.layout import sketch
    from unsat_fenicsx.viewing.sketch import draw

    endings = (".png", ".svg", ".pdf")
    on_root(run.comm, lambda: check_target(path, "--picture", endings, overwrite=True))
    model, kind = sketch(run.analysis, run.quantities, run.case.probes), path.suffix[1:].lower()
    with together(run.comm):
        if model:
            write_atomically(path, as_image(draw(model), 150, kind))
