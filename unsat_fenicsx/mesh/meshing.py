"""Run Gmsh on a .geo or .msh file, once for each distinct input."""

import hashlib
import importlib.util
import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from unsat_fenicsx.cache import Shelf
from unsat_fenicsx.errors import InputError, in_context
from unsat_fenicsx.mesh.arrays import FILES, MeshArrays
from unsat_fenicsx.mesh.capacity import Capacity
from unsat_fenicsx.mesh.elements import Block, assemble
from unsat_fenicsx.mesh.script import SCRIPT, GmshInput, prepare

SYSTEM_PACKAGES = "libglu1-mesa libgl1 libxcursor1 libxft2 libxinerama1 libgomp1"


def mesh_arrays(path: Path, parameters: Mapping[str, float], room: Capacity) -> MeshArrays:
    """The whole mesh of a Gmsh file, from the cache if it is there."""
    prepared = prepare(path, parameters)
    work = "meshing" if prepared.main == SCRIPT else "reading"
    shelf = Shelf("meshes", FILES, f"{work} {path.name}")
    entry = shelf.fetch(_signature(prepared), lambda into: _build(path, prepared, room).save(into))
    return MeshArrays.read(entry)


def _signature(prepared: GmshInput) -> str:
    """The input, and the code that turns it into arrays: ours, and Gmsh's versioned module."""
    code = sorted(Path(__file__).parent.glob("*.py"))
    if (gmsh := importlib.util.find_spec("gmsh")) and gmsh.origin:
        code.append(Path(gmsh.origin))
    contents = [*prepared.files.values(), *(file.read_bytes() for file in code)]
    return repr([*prepared.files, *(hashlib.sha256(each).hexdigest() for each in contents)])


def _build(path: Path, prepared: GmshInput, room: Capacity) -> MeshArrays:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        report = _run_gmsh(prepared, folder, room.cells)
        with in_context(str(path)):
            room.check(report.get("too_many_cells", 0))
        if "blocks" not in report:
            raise InputError(_explain(report, path, prepared))
        with np.load(folder / "elements.npz") as saved:
            tags = saved["node_tags"]
            order = np.argsort(tags)
            points, tags = saved["points"][order], tags[order]
            blocks = [
                Block(**block, nodes=np.searchsorted(tags, saved[f"block_{index}"]))
                for index, block in enumerate(report["blocks"])
            ]
    with in_context(str(path)):
        return assemble(points, blocks)


def _run_gmsh(prepared: GmshInput, folder: Path, most_cells: int) -> dict[str, Any]:
    for name, content in prepared.files.items():
        (folder / name).write_bytes(content)
    child = Path(__file__).with_name("gmsh_child.py")
    done = subprocess.run(
        [sys.executable, "-P", child, folder / prepared.main, str(most_cells)],
        env=os.environ | {"GMSH_HOME": str(folder), "OMP_NUM_THREADS": "1"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
    )
    if (folder / "report.json").exists():
        return json.loads((folder / "report.json").read_text())
    last_words = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
    return {"crash": last_words or f"status {done.returncode}"}


def _explain(report: dict[str, str], path: Path, prepared: GmshInput) -> str:
    if cause := report.get("missing_module"):
        return f"{path}: reading it needs Gmsh ({cause}); install it with: pip install gmsh"
    if cause := report.get("missing_library"):
        return (
            f"{path}: Gmsh cannot start ({cause}). It needs libGLU and X libraries; "
            f"on Debian or Ubuntu, install them with: sudo apt-get install {SYSTEM_PACKAGES}"
        )
    if cause := report.get("crash"):
        return (
            f"{path}: Gmsh crashed ({cause}); the file is damaged, or the mesh is too large "
            "for the memory. Check that it opens in Gmsh"
        )
    cause = report["error"].replace("input.msh", path.name)
    if prepared.main != SCRIPT:
        return f"{path}: Gmsh cannot read it: {cause}; export it again as MSH 4.1 or 2.2"
    if match := re.fullmatch(rf"'{re.escape(SCRIPT)}', line (\d+) ?: (.*)", cause, re.DOTALL):
        return f"{prepared.places[min(int(match[1]), len(prepared.places)) - 1]}: {match[2]}"
    return f"{path}: {cause}"
