"""Converted meshes: an HDF5 file that each rank reads a part of, and an XDMF view of it."""

import json
import os
import uuid
from pathlib import Path
from typing import Any

import numpy as np

from unsat_fenicsx.errors import AnalysisError, InputError
from unsat_fenicsx.files.writing import write_atomically
from unsat_fenicsx.mesh.arrays import ARRAYS, Legend, MeshArrays

FORMAT = 1
KIND = "unsat-fenicsx mesh"
SUFFIXES = (".xdmf", ".h5")

_XDMF = """<?xml version="1.0"?>
<Xdmf Version="3.0"><Domain><Grid Name="mesh" GridType="Uniform">
  <Topology TopologyType="{topology}" NumberOfElements="{count}" NodesPerElement="{nodes}">
    <DataItem Dimensions="{count} {nodes}" NumberType="Int" Precision="8" Format="HDF"
      >{data}:/cells</DataItem>
  </Topology>
  <Geometry GeometryType="{axes}">
    <DataItem Dimensions="{points} {dim}" Precision="8" Format="HDF">{data}:/points</DataItem>
  </Geometry>
  <Attribute Name="region" Center="Cell">
    <DataItem Dimensions="{count}" NumberType="Int" Format="HDF">{data}:/cell_labels</DataItem>
  </Attribute>
</Grid></Domain></Xdmf>
"""


def claim(path: Path, overwrite: bool) -> None:
    """Check that a converted mesh may be written to `path`, and make its folder."""
    if path.suffix != ".xdmf":
        raise InputError(f"{path}: the name of a converted mesh must end in .xdmf")
    for file in map(path.with_suffix, SUFFIXES):
        if file.exists() and not overwrite:
            raise InputError(f"{file}: exists; choose another name, or replace it with --overwrite")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot make its folder: {error.strerror}") from None


def write(path: Path, whole: MeshArrays, scale: float) -> None:
    """Write `path` and the .h5 file beside it, with coordinates in m."""
    import html

    import h5py

    data = path.with_suffix(".h5")
    arrays = {name: getattr(whole, name) for name in ARRAYS}
    arrays["points"] = scale * whole.points
    arrays["cells"] = whole.cells[:, np.argsort(_from_vtk_order(whole.legend))]
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        # Through a Python file, a full disk is an OSError rather than a fault inside HDF5.
        with open(partial, "w+b") as stream, h5py.File(stream, "w", libver="v110") as file:
            file.attrs.update(kind=KIND, format=FORMAT, legend=json.dumps(vars(whole.legend)))
            for name, values in arrays.items():
                file.create_dataset(name, data=values, fletcher32=True)
        os.replace(partial, data)
    except OSError as error:
        raise AnalysisError(
            f"{data}: cannot be written: {error.strerror}; check the folder and the free space"
        ) from None
    finally:
        partial.unlink(missing_ok=True)
    (count, nodes), (points, dim) = whole.cells.shape, whole.points.shape
    topology = whole.legend.shape.title() + (f"_{nodes}" if whole.legend.degree > 1 else "")
    sizes = {"count": count, "nodes": nodes, "points": points, "dim": dim, "axes": "XYZ"[:dim]}
    write_atomically(path, _XDMF.format(topology=topology, data=html.escape(data.name), **sizes))


def read_part(path: Path, rank: int, size: int) -> MeshArrays:
    """One rank's consecutive rows of a converted mesh."""
    import h5py

    data = path.with_suffix(".h5")
    if not data.is_file():
        raise InputError(
            f"{data}: no such file; a converted mesh is the .xdmf and .h5 pair that "
            "`unsat mesh` writes, under one name"
        )
    try:
        with h5py.File(data, "r", locking=False) as file:
            if file.attrs.get("kind") != KIND:
                raise InputError(
                    f"{path}: was not written by `unsat mesh`; convert the Gmsh file with that, "
                    "or read this one with DOLFINx and use Domain.from_dolfinx"
                )
            if file.attrs["format"] != FORMAT:
                raise InputError(
                    f"{path}: has format {file.attrs['format']}, but this version reads format "
                    f"{FORMAT}; convert the mesh again, or upgrade"
                )
            return _rows(file, rank, size)
    except InputError:
        raise
    except (OSError, KeyError, IndexError, TypeError, ValueError, RuntimeError) as error:
        raise InputError(
            f"{data}: is damaged or cannot be read ({error}); convert it again with `unsat mesh`"
        ) from None


def _rows(file: Any, rank: int, size: int) -> MeshArrays:
    legend = Legend(**json.loads(file.attrs["legend"]))
    points, cells, cell_labels, facet_labels = (
        rows[len(rows) * rank // size : len(rows) * (rank + 1) // size]
        for rows in (file[name] for name in ARRAYS)
    )
    if cells.size and not 0 <= cells.min() <= cells.max() < len(file["points"]):
        raise ValueError("a cell has a node that does not exist")
    return MeshArrays(legend, points, cells[:, _from_vtk_order(legend)], cell_labels, facet_labels)


def _from_vtk_order(legend: Legend) -> Any:
    """XDMF numbers the nodes of a cell as VTK does."""
    from dolfinx.io.utils import cell_perm_vtk
    from dolfinx.mesh import CellType

    return cell_perm_vtk(CellType[legend.shape], legend.element().dim)
