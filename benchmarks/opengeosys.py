"""The block and the footing as OpenGeoSys projects, in SI units with tension positive."""

import base64
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

# The fastest that we found among its direct and Krylov solvers, tolerances and Jacobian reuse.
LINEAR_SOLVER = {
    "solver_type": "BiCGSTAB",
    "precon_type": "DIAGONAL",
    "max_iteration_step": 5000,
    "error_tolerance": 1e-3,
    "scaling": "true",
}
QUAD9, LINE3 = 28, 21


def _xml(tag: str, content: Any) -> str:
    """Dictionaries nest, lists repeat the tag, and a tag may carry attributes after a space."""
    if isinstance(content, list):
        return "".join(_xml(tag, item) for item in content)
    if isinstance(content, dict):
        content = "".join(_xml(*item) for item in content.items())
    return f"<{tag}>{content}</{tag.split()[0]}>\n"


def _write_grid(path: Path, points: Any, cells: Any, kind: int, **data: dict[str, Any]) -> None:
    def array(name: str, values: Any, width: int = 1) -> dict[str, str]:
        number = "Float64" if values.dtype == float else "UInt64" if "bulk" in name else "Int64"
        tag = f'DataArray type="{number}" Name="{name}" NumberOfComponents="{width}" format="ascii"'
        return {tag: " ".join(map(str, values.ravel()))}

    ends = cells.shape[1] * np.arange(1, len(cells) + 1)
    piece = {
        "Points": array("points", points, 3),
        "Cells": array("connectivity", cells)
        | array("offsets", ends)
        | array("types", np.full(len(cells), kind)),
    } | {place: array(*next(iter(values.items()))) for place, values in data.items()}
    grid = {
        "UnstructuredGrid": {
            f'Piece NumberOfPoints="{len(points)}" NumberOfCells="{len(cells)}"': piece
        }
    }
    path.write_text(_xml('VTKFile type="UnstructuredGrid" version="0.1"', grid))


def _write_meshes(folder: Path, n: int) -> list[str]:
    x, y = np.meshgrid(*[np.linspace(0, 10, 2 * n + 1)] * 2)
    points = np.stack([x.ravel(), y.ravel(), 0 * x.ravel()], axis=1)
    node = np.arange(len(points)).reshape(x.shape)
    corner = node[:-1:2, :-1:2].reshape(-1, 1)
    cells = corner + node[[0, 0, 2, 2, 0, 1, 2, 1, 1], [0, 2, 2, 0, 1, 2, 1, 0, 1]]
    _write_grid(folder / "soil.vtu", points, cells, QUAD9, PointData={"bulk_node_ids": node})
    cell = np.arange(n * n).reshape(n, n)
    sides = {
        "bottom": (node[0], cell[0]),
        "top": (node[-1], cell[-1]),
        "strip": (node[-1, : 2 * n // 5 + 1], cell[-1, : n // 5]),
        "left": (node[:, 0], cell[:, 0]),
        "right": (node[:, -1], cell[:, -1]),
    }
    for name, (nodes, owners) in sides.items():
        lines = 2 * np.arange(len(owners))[:, None] + [0, 2, 1]
        data = {"PointData": {"bulk_node_ids": nodes}, "CellData": {"bulk_element_ids": owners}}
        _write_grid(folder / f"{name}.vtu", points[nodes], lines, LINE3, **data)
    return [f"{name}.vtu" for name in ("soil", *sides)]


def _constants(**values: Any) -> list[dict[str, Any]]:
    return [{"name": name, "type": "Constant", "value": value} for name, value in values.items()]


def _block() -> dict[str, Any]:
    curve = {"residual_liquid_saturation": 0.1, "residual_gas_saturation": 0, "exponent": 0.5}
    suction_stress = 50e3 * (0.1 + 0.9 / np.hypot(1, 50 / 30))
    return {
        "duration": 2e5,
        "process": {
            "type": "RICHARDS_MECHANICS",
            "constitutive_relation": {
                "type": "LinearElasticIsotropic",
                "youngs_modulus": "E",
                "poissons_ratio": "nu",
            },
        },
        "medium": [
            *_constants(porosity=0.4, permeability=1e-12),
            {"name": "saturation", "type": "SaturationVanGenuchten", "p_b": 30e3} | curve,
            {
                "name": "relative_permeability",
                "type": "RelativePermeabilityVanGenuchten",
                "minimum_relative_permeability_liquid": 1e-12,
            }
            | curve,
            {"name": "bishops_effective_stress", "type": "BishopsPowerLaw", "exponent": 1},
        ],
        "constants": {
            "E": 10e6,
            "nu": 0.3,
            "water": -50e3,
            "stress": f"{-suction_stress} " * 3 + "0",
        },
        "functions": {
            "load": "-100e3 * min(t / 5e4, 1)",
            "drain": "-50e3 + 40e3 * min(t / 5e4, 1)",
        },
        "loads": {"strip": "load"},
    }


def _footing() -> dict[str, Any]:
    law = {
        "PoissonRatio": 0.3,
        "CriticalStateLineSlope": 1.0,
        "SwellingLineSlope": 0.02,
        "VirginConsolidationLineSlope": 0.2,
        "CharacteristicPreConsolidationPressure": 120e3,
        "InitialVolumeRatio": 2.0,
    }
    starts = {
        "PreConsolidationPressure": "CharacteristicPreConsolidationPressure",
        "VolumeRatio": "InitialVolumeRatio",
    }
    relation = {
        "type": "MFront",
        "behaviour": "ModCamClay_semiExpl",
        "material_properties": {f'material_property name="{x}" parameter="{x}"': "" for x in law},
        "initial_values": {
            f'state_variable name="{x}" parameter="{y}"': "" for x, y in starts.items()
        },
    }
    return {
        "duration": 2e6,
        "process": {"type": "HYDRO_MECHANICS", "constitutive_relation": relation},
        "medium": _constants(porosity=0.5, permeability=1e-15),
        "constants": law
        | {"water": 0, "drain": 0, "surcharge": -100e3, "stress": "-100e3 " * 3 + "0"},
        "functions": {"load": "-100e3 * t / 2e6"},
        "loads": {"top": "surcharge", "strip": "load"},
    }


def _variables(loads: dict[str, str]) -> list[dict[str, Any]]:
    def variable(name: str, size: int, start: str, *conditions: tuple[Any, ...]) -> dict[str, Any]:
        listed = [
            dict(zip(("mesh", "type", "component", "parameter"), x, strict=True))
            for x in conditions
        ]
        return {
            "name": name,
            "components": size,
            "order": size,
            "initial_condition": start,
            "boundary_conditions": {"boundary_condition": listed},
        }

    held = (("left", 0), ("right", 0), ("bottom", 0), ("bottom", 1))
    return [
        variable("pressure", 1, "water", ("top", "Dirichlet", 0, "drain")),
        variable(
            "displacement",
            2,
            "still",
            *((side, "Dirichlet", axis, "zero") for side, axis in held),
            *((side, "Neumann", 1, name) for side, name in loads.items()),
        ),
    ]


def write_project(folder: Path, name: str, n: int) -> Path:
    """`name` is "block" or "footing"; n is a multiple of 5."""
    case = {"block": _block, "footing": _footing}[name]()
    duration, constants = case["duration"], case["constants"] | {"zero": 0, "still": "0 0"}
    process = case["process"] | {
        "name": "coupled",
        "integration_order": 3,
        "process_variables": {"pressure": "pressure", "displacement": "displacement"},
        "secondary_variables": "",
        "specific_body_force": "0 0",
        "initial_stress": "stress",
    }
    phases = {
        "AqueousLiquid": _constants(viscosity=1e-3, density=1000),
        "Solid": _constants(density=2650),
    }
    medium = {
        "phases": {
            "phase": [{"type": x, "properties": {"property": y}} for x, y in phases.items()]
        },
        "properties": {
            "property": case["medium"]
            + _constants(biot_coefficient=1, reference_temperature=293.15)
        },
    }
    stepping = {
        "nonlinear_solver": "newton",
        "convergence_criterion": {
            "type": "PerComponentDeltaX",
            "norm_type": "INFINITY_N",
            "abstols": "1e-2 1e-9 1e-9",
        },
        "time_discretization": {"type": "BackwardEuler"},
        "time_stepping": {
            "type": "FixedTimeStepping",
            "t_initial": 0,
            "t_end": duration,
            "timesteps": {"pair": {"repeat": 20, "delta_t": duration / 20}},
        },
    }
    output = {
        "type": "VTK",
        "prefix": "result",
        "suffix": "_{:timestep}",
        "data_mode": "Binary",
        "compress_output": "false",
        "fixed_output_times": duration,
        "variables": {"variable": ["pressure", "displacement"]},
    }
    parameters = [{"name": x, "type": "Constant", "values": y} for x, y in constants.items()]
    parameters += [
        {"name": x, "type": "Function", "expression": y} for x, y in case["functions"].items()
    ]
    project = {
        "meshes": {"mesh": _write_meshes(folder, n)},
        "processes": {"process": process},
        "media": {"medium": medium},
        "time_loop": {"processes": {'process ref="coupled"': stepping}, "output": output},
        "parameters": {"parameter": parameters},
        "process_variables": {"process_variable": _variables(case["loads"])},
        "nonlinear_solvers": {
            "nonlinear_solver": {
                "name": "newton",
                "type": "Newton",
                "max_iter": 50,
                "linear_solver": "krylov",
            }
        },
        "linear_solvers": {"linear_solver": {"name": "krylov", "eigen": LINEAR_SOLVER}},
    }
    path = folder / f"{name}.prj"
    path.write_text(_xml("OpenGeoSysProject", project))
    return path


def read_answers(folder: Path, n: int) -> dict[str, float]:
    """The final settlement at (0, 10) in m, and water pressure at (0, 8) in kPa."""
    arrays = ElementTree.parse(folder / "result_20.vtu").findall(".//PointData/DataArray")
    # Each array is base64 of an 8-byte length and then the numbers.
    values = {
        x.get("Name"): np.frombuffer(base64.b64decode(x.text or "")[8:])
        for x in arrays
        if x.get("type") == "Float64"
    }
    row = 2 * n + 1
    return {
        "settlement": -values["displacement"].reshape(-1, 2)[2 * n * row, 1],
        "water_pressure": values["pressure"][8 * n // 5 * row] / 1000,
    }
