"""A script that runs Gmsh in a process of its own, which takes its memory and crashes with it.

Usage: `python gmsh_child.py INPUT`. It writes `elements.npz` and `report.json` beside the input.
The report holds either a fault or `blocks`: the elements of each entity, with its groups.
"""

import json
import os
import re
import sys
from pathlib import Path
from typing import Any

import numpy as np


def _generate(gmsh: Any) -> None:
    """Mesh a geometry, unless its script has done so itself."""
    dim = gmsh.model.getDimension()
    if dim < 2:
        return
    if not all(len(gmsh.model.mesh.getElementTypes(*each)) for each in gmsh.model.getEntities(dim)):
        gmsh.option.setNumber("General.NumThreads", 1)  # threads number the cells at random
        gmsh.model.mesh.generate(dim)


def _is_msh_2(file: str) -> bool:
    with open(file, "rb") as content:
        return bool(re.match(rb"\$MeshFormat\s+2", content.read(100)))


def _read(gmsh: Any, file: str) -> dict[str, Any]:
    # MSH 2 gives each element a group and an entity, but Gmsh keeps groups by entity, and other
    # programs put all elements in one. So have Gmsh take each group for an entity.
    entities_are_groups = _is_msh_2(file)
    gmsh.option.setNumber("Mesh.SwitchElementTags", entities_are_groups)
    gmsh.merge(file)
    if file.endswith(".geo"):
        _generate(gmsh)
    model = gmsh.model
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


def _report(file: str) -> dict[str, Any]:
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
        report = _read(gmsh, file)
    except Exception as error:
        report = {"error": str(error)}
    # The first error is the cause; Gmsh raises only the last, and some not at all.
    errors = [line for line in gmsh.logger.get() if line.startswith("Error")]
    return {"error": errors[0].partition(":")[2].strip()} if errors else report


if __name__ == "__main__":
    os.chdir(Path(sys.argv[1]).parent)
    Path("report.json").write_text(json.dumps(_report(Path(sys.argv[1]).name)))
