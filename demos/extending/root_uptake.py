"""A new term: roots draw water from the top of a column that stands on a water table."""

import ufl

import unsat_fenicsx as unsat
from unsat_fenicsx import conditions, laws

TRANSPIRATION = 0.005 / 86400  # m/s, when the plants lack nothing
ROOT_DEPTH = 0.5  # m
STRESSED, WILTED = 15.0, 60.0  # kPa: uptake falls linearly to zero between these suctions


def root_uptake(s, test):
    """A sink, in volume of water per volume of soil and per second."""
    suction = s.air_pressure - s.water_pressure
    vigour = (s.constant(WILTED) - suction) / s.constant(WILTED - STRESSED)
    demand = s.inside("layer_2") * s.constant(TRANSPIRATION / ROOT_DEPTH)
    return -demand * ufl.min_value(ufl.max_value(vigour, 0), 1) * test * s.dx


loam = unsat.Soil(
    void_ratio=0.8,
    retention=laws.Gardner(alpha=0.08, residual_saturation=0.2),
    water_permeability=laws.GardnerWater(saturated=3e-7, alpha=0.08),
)
column = {"height": 2, "cells_y": 80, "layers": 2, "interface_1": 2 - ROOT_DEPTH}

case = unsat.Case(
    mesh=unsat.Mesh(geometry="column", parameters=column),
    physics=unsat.Physics(mode="flow", gravity=True),
    equations=[unsat.WATER.with_source(root_uptake)],
    soils={"soil": loam},
    initial=unsat.Initial(water_table=0),
    conditions=[conditions.WaterPressure(on="bottom", value=0)],
    stages=[unsat.Stage(duration="1000 day", steps=40)],
    probes={
        "suction": unsat.Probe(quantity="suction", at=(0, 2)),
        "rise": unsat.Probe(quantity="water_inflow", on="bottom", divide_by=0.2, unit="m/s"),
    },
)

if __name__ == "__main__":
    history = unsat.run(case).history
    suction, rise = history["suction"][-1], history["rise"][-1] * 86400e3
    print(f"suction at the surface {suction:.2f} kPa; the plants get {rise:.2f} mm/day")
