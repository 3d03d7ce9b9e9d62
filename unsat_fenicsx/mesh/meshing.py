"""Run Gmsh on a .geo or .msh file, once for each distinct input."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from unsat_fenicsx.cache import cached
from unsat_fenicsx.errors import InputError
from unsat_fenicsx.mesh.arrays import MeshArrays
from unsat_fenicsx.mesh.elements import Block, assemble


def mesh_arrays(path: Path, parameters: Mapping[str, float]) -> MeshArrays:
    text = "".join(f"{k} = {v!r}; " for k, v in parameters.items()) + path.read_text()

    def build(entry: Path) -> None:
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            (folder / "0.geo").write_text(text)
            child = Path(__file__).with_name("gmsh_child.py")
            subprocess.run([sys.executable, "-P", child, "0.geo"], cwd=folder, check=True)
            report = json.loads((folder / "report.json").read_text())
            if "blocks" not in report:
                raise InputError(f"{path}: {report}")
            with np.load(folder / "elements.npz") as saved:
                tags = saved["node_tags"]
                order = np.argsort(tags)
                blocks = [
                    Block(**block, nodes=np.searchsorted(tags[order], saved[f"block_{index}"]))
                    for index, block in enumerate(report["blocks"])
                ]
                assemble(saved["points"][order], blocks).save(entry)

    return MeshArrays.read(cached("meshes", text, build))
