"""Columns and sections that water runs through, and closed forms for what it carries."""

import dolfinx
import numpy as np
from mpi4py import MPI
from scipy.special import erfc, erfcx

import unsat_fenicsx as unsat
from unsat_fenicsx import Box

POROSITY = 0.375
SPEED = 1e-5
"""Of the water in the pores."""
SAND = {
    "void_ratio": 0.6,
    "mechanical": {"model": "linear-elastic", "youngs_modulus": 3000, "poissons_ratio": 0.3},
    "retention": {"model": "van-genuchten", "alpha": 0.5, "n": 2.5},
    "water_permeability": {"model": "mualem", "saturated": 1e-5},
}


def block(shape, cells, size=None, seed=None):
    """From the origin, 1 m high. With a seed, its inner nodes are moved at random."""
    size = np.array(size or [0.1] * (len(cells) - 1) + [1.0])
    make = dolfinx.mesh.create_rectangle if len(cells) == 2 else dolfinx.mesh.create_box
    mesh = make(MPI.COMM_WORLD, [0 * size, size], cells, dolfinx.mesh.CellType[shape])
    if seed is not None:
        nodes = mesh.geometry.x[:, : len(cells)]
        shifts = np.random.default_rng(seed).uniform(-0.2, 0.2, (*np.add(cells, 1), len(cells)))
        places = np.rint(nodes / size * cells).astype(int)
        is_inner = (places > 0) & (places < cells)
        nodes += is_inner * shifts[*places.T] * size / cells
    return unsat.Domain.from_dolfinx(mesh)


def level(domain, height):
    return Box(**{"xyz"[domain.mesh.geometry.dim - 1]: height})


def upward_flow(domain, salt, duration=5e4, inlet=None, **changes):
    """Saturated sand, into whose base water brings salt. By default that base is held at 1."""
    base, top = level(domain, 0), level(domain, 1)
    inlet = inlet or [
        {"type": "water-flux", "on": base, "value": POROSITY * SPEED},
        {"type": "field-value", "on": base, "field": "salt", "value": 1},
    ]
    table = {
        "mesh": domain,
        "physics": {"mode": "flow"},
        "soils": {"all": SAND},
        "solutes": {"salt": salt},
        "initial": {"water_pressure": 1},
        "conditions": [{"type": "water-pressure", "on": top, "value": 1}, *inlet],
        "stages": [{"duration": duration}],
    }
    return unsat.Case(**table | changes)


def profile(result, name="salt"):
    """Heights and values of this rank's nodes."""
    function = result.function(name)
    space = function.function_space
    return space.tabulate_dof_coordinates()[:, space.mesh.geometry.dim - 1], function.x.array


def extremes(case, name="salt"):
    """The least and the greatest value at any node and step, and the result."""
    seen = []

    def note(result):
        values = result.function(name).x.array
        seen.append((values.min(), values.max()))

    result = unsat.run(case, on_step=note)
    seen = np.concatenate(MPI.COMM_WORLD.allgather(seen))
    return seen[:, 0].min(), seen[:, 1].max(), result


def held_inlet(x, time, dispersion, retardation=1.0, decay=0.0):
    """Ogata and Banks's solution, with Bear's extension to sorption and decay."""
    speed, dispersion = SPEED / retardation, dispersion / retardation
    faster = np.sqrt(speed**2 + 4 * decay * dispersion)
    width = 2 * np.sqrt(dispersion * time)
    ahead = np.exp(x * (speed - faster) / (2 * dispersion)) * erfc((x - faster * time) / width)
    far = (x + faster * time) / width
    return (ahead + np.exp(x * (speed + faster) / (2 * dispersion) - far**2) * erfcx(far)) / 2
