"""A replaced term: the error of putting Darcy's flux into a balance of absolute fluxes.

A kaolin sample whose suction grows with height is loaded with no drainage of water, as in
Gallipoli (2000), section 6.2. The right storage term is (1/v) D(e Sr)/Dt, his equation 5.10.
"""

from ufl import dot, grad

import unsat_fenicsx as unsat
from unsat_fenicsx import conditions


def porosity(s):
    return s.void_ratio / (1 + s.void_ratio)


def absolute_storage(s, test):
    """Equation 5.13: d(n Sr)/dt at a point of space, which the skeleton moves past."""
    porosity_rate = s.rate("void_ratio") / (1 + s.void_ratio) ** 2
    following = s.saturation * porosity_rate + porosity(s) * s.rate("saturation")
    return (following - dot(s.rate("displacement"), grad(s.nodal_water_content))) * test * s.dx


def compensated_storage(s, test):
    """The same with −dεv/dt for dn/dt: a second error, which leaves only n u̇·∇Sr missing."""
    missing = porosity(s) * dot(s.rate("displacement"), grad(s.nodal_saturation))
    return (s.rate("water") / (1 + s.void_ratio) - missing) * test * s.dx


def nodal(name, value):
    """Values at Gauss points have no gradient, but their projection onto the nodes has."""
    return unsat.Equation(
        field=name, terms=[lambda s, test: (getattr(s, name) - value(s)) * test * s.dx]
    )


VERSIONS = {
    "relative": [],
    "absolute": [
        unsat.WATER.replacing("water_storage", absolute_storage),
        nodal("nodal_water_content", lambda s: porosity(s) * s.saturation),
    ],
    "compensated": [
        unsat.WATER.replacing("water_storage", compensated_storage),
        nodal("nodal_saturation", lambda s: s.saturation),
    ],
}
load = unsat.Ramp(start=20, end=620, duration="10 min")

case = unsat.Case(
    mesh=unsat.Mesh(geometry="sample", parameters={"cells_x": 2, "cells_y": 12}),
    physics=unsat.Physics(section="axisymmetric", specific_volume="current"),
    soils={"soil": {"preset": "speswhite-kaolin", "mechanical": {"relaxation_time": 3}}},
    initial=unsat.Initial(
        net_stress=20, suction={"heights": [0, 0.05], "values": [0, 700]}, preconsolidation=30
    ),
    conditions=[
        conditions.Roller(on=["left", "bottom"]),
        conditions.Pressure(on=["right", "top"], value=load),
    ],
    stages=[unsat.Stage(duration="10 min"), unsat.Stage(duration="4 h")],
    probes={"top": unsat.Probe(quantity="suction", at=(0, 0.05))},
)

if __name__ == "__main__":
    for version, equations in VERSIONS.items():
        history = unsat.run(case.replace(equations=equations)).history
        loaded, final = history["top"][[history["time"].searchsorted(600), -1]]
        print(f"{version:<12} suction at the top: {loaded:.1f} kPa loaded, {final:.1f} kPa at 4 h")
