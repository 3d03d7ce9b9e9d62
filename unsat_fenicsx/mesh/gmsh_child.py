"""A script that runs Gmsh in a process of its own, which takes its memory and crashes with it.

Usage: `python gmsh_child.py INPUT`. It writes `elements.npz` and `report.json` in the working
folder. The report holds either `error`, or `blocks`: the elements of each entity, with its groups.
"""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np


def _generate(gmsh: Any) -> None:
    """Mesh a geometry, unless its script has done so itself."""
    dim = gmsh.model.getDimension()
    entities = gmsh.model.getEntities(dim)
    if dim > 1 and not all(len(gmsh.model.mesh.getElementTypes(*each)) for each in entities):
        gmsh.option.setNumber("General.NumThreads", 1)  # threads number the cells at random
        gmsh.option.setNumber("Mesh.SecondOrderIncomplete", 0)
        gmsh.model.mesh.generate(dim)


def _read(gmsh: Any, file: str) -> dict[str, Any]:
    gmsh.merge(file)
    if file.endswith(".geo"):
        _generate(gmsh)
    model = gmsh.model
    tags, points, _ = model.mesh.getNodes()
    arrays = {"node_tags": tags, "points": points.reshape(-1, 3)}
    blocks: list[dict[str, Any]] = []
    for dim, entity in model.getEntities():
        numbers = [abs(int(number)) for number in model.getPhysicalGroupsForEntity(dim, entity)]
        groups = [model.getPhysicalName(dim, number) or str(number) for number in numbers]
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
    except (ImportError, OSError) as error:
        return {"cannot_load": str(error)}
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.logger.start()
    report: dict[str, Any] = {}
    try:
        report = _read(gmsh, file)
    except Exception as error:
        report = {"error": str(error)}
    # The first error is the cause; Gmsh raises only the last, and some not at all.
    errors = [line for line in gmsh.logger.get() if line.startswith("Error")]
    return {"error": errors[0].partition(":")[2].strip()} if errors else report


if __name__ == "__main__":
    Path("report.json").write_text(json.dumps(_report(sys.argv[1])))
