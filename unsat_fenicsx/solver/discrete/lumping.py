"""How storage and flow are shared between a cell's Gauss points and its vertices.

With everything at Gauss points, a wetting front in dry soil overshoots or stalls. So where
saturation depends on suction alone, the vertices carry the flow, and the fluids in the pores that
the soil started with; the Gauss points carry the fluids in the pore space gained since. The sum is
a function of the state, so mass is conserved, and the coupling to deformation stays Galerkin's.
Saturation that depends on strain or stress is known only at Gauss points, which then carry all.
Heat and vapour go the same way, and the grains' energy goes with the flow.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from unsat_fenicsx.kernels import Scalar, depends_on
from unsat_fenicsx.laws.material import Material, Rows

CONDUCTANCES = {
    "water_conductance": "water_permeability",
    "air_conductance": "air_permeability",
    "heat_conductance": "thermal_conductivity",
    "vapour_conductance": "vapour_diffusivity",
    "enhanced_conductance": "vapour_enhancement",
}
"""Each is the share of a law's output that one set of points carries."""
AT_VERTICES = ("stored_water", "stored_air", "stored_energy", *CONDUCTANCES, "water_permeability")
"""What the built-in terms read at the vertices, where some soils have no law."""


def can_lump(material: Material) -> bool:
    """Whether the soil desaturates, in a way that needs no mechanical law to compute."""
    if material.law is None:
        return True
    outputs = material.outputs
    old_stress = material.old["old_constitutive_stress"][0]
    flow = [x for name in CONDUCTANCES.values() for x in outputs.get(name, [])]
    return (
        depends_on(outputs["saturation"], material.drivers["water_pressure"][0])
        and not depends_on(outputs["saturation"], material.drivers["strain"][0])
        and not depends_on(flow, old_stress)
    )


def shares(
    outputs: Mapping[str, Sequence[Any]],
    first_void_ratio: Scalar,
    *,
    lumped: bool,
    rigid: bool,
    vertices: bool,
) -> Rows:
    """The storage and conductance that one set of points carries."""
    at_vertices = (
        0.0 if not lumped else 1.0 if rigid else first_void_ratio / outputs["void_ratio"][0]
    )
    storage = at_vertices if vertices else 1 - at_vertices
    flow = float(lumped == vertices)
    found = {f"stored_{fluid}": storage * outputs[fluid][0] for fluid in ("water", "air")}
    found |= {name: flow * outputs[x][0] for name, x in CONDUCTANCES.items() if x in outputs}
    if "pore_energy" in outputs:
        pores = outputs["pore_energy"][0]
        grains = outputs["grain_energy"][0]
        found["stored_energy"] = storage * pores + flow * grains
        found["unlumped_capacity"] = float(not lumped) * outputs["heat_capacity"][0]
    return {name: [value] for name, value in found.items()}
