"""A script that runs Gmsh in a process of its own, which takes its memory and crashes with it.

Usage: `python gmsh_child.py INPUT MOST_CELLS`. It writes `elements.npz` and `report.json` beside
the input. The report holds either a fault or `blocks`: each entity's elements and groups.
"""

import json
import os
import re
import runpy
import sys
from pathlib import Path
from typing import Any

import numpy as np

_FORECAST = Path(__file__).resolve().with_name("gmsh_forecast.py")


def _is_unmeshed(model: Any, dim: int) -> bool:
    """A script may have meshed its geometry itself."""
    return dim >= 2 and not all(len(model.mesh.getElementTypes(*x)) for x in model.getEntities(dim))


def _is_msh_2(file: str) -> bool:
    with open(file, "rb") as content:
        return bool(re.match(rb"\$MeshFormat\s+2", content.read(100)))


def _read(gmsh: Any, file: str, most_cells: int) -> dict[str, Any]:
    # MSH 2 gives each element a group and an entity, but Gmsh keeps groups by entity, and other
    # programs put all elements in one. So have Gmsh take each group for an entity.
    entities_are_groups = _is_msh_2(file)
    gmsh.option.setNumber("Mesh.SwitchElementTags", entities_are_groups)
    gmsh.merge(file)
    model = gmsh.model
    if file.endswith(".geo") and _is_unmeshed(model, dim := model.getDimension()):
        gmsh.option.setNumber("General.NumThreads", 1)  # threads number the cells at random
        if (cells := runpy.run_path(str(_FORECAST))["foreseen_cells"](gmsh, dim)) > most_cells:
            return {"too_many_cells": cells}
        model.mesh.generate(dim)
    tags, points, _ = model.mesh.getNodes()
    scale = gmsh.option.getNumber("Mesh.ScalingFactor")  # Gmsh applies it only when saving
    arrays = {"node_tags": tags, "points": scale * points.reshape(-1, 3)}
    blocks: list[dict[str, Any]] = []
    for dim, entity in model.getEntities():
        numbers = [entity] if entities_are_groups else model.getPhysicalGroupsForEntity(dim, entity)
        groups = [model.getPhysicalName(dim, abs(n)) or str(abs(n)) for n in numbers if n]
        for kind, _, nodes in zip(*model.mesh.getElements(dim, entity), strict=True):
            name, _, _, count, _, corners = model.mesh.getElementProperties(kind)
            arrays[f"block_{len(blocks)}"] = nodes.reshape(-1, count)
            blocks.append(
                {"dim": dim, "entity": entity, "type": name, "corners": corners, "groups": groups}
            )
    np.savez("elements.npz", **arrays)
    return {"blocks": blocks}


def _report(file: str, most_cells: int) -> dict[str, Any]:
    try:
        import gmsh
    except ImportError as error:
        return {"missing_module": str(error)}
    except OSError as error:
        return {"missing_library": str(error)}
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.logger.start()
    try:
        report = _read(gmsh, file, most_cells)
    except Exception as error:
        report = {"error": str(error)}
    # The first error is the cause; Gmsh raises only the last, and some not at all.
    errors = [line for line in gmsh.logger.get() if line.startswith("Error")]
    return {"error": errors[0].partition(":")[2].strip()} if errors else report


if __name__ == "__main__":
    os.chdir(Path(sys.argv[1]).parent)
    Path("report.json").write_text(json.dumps(_report(Path(sys.argv[1]).name, int(sys.argv[2]))))
