"""Start from an earlier result: a wet season on a coarse mesh, and then a storm on a fine one."""

import unsat_fenicsx as unsat
from unsat_fenicsx import conditions, laws


def slope(refinement):
    shape = {"height": 6, "foundation_depth": 3, "refinement": refinement}
    return unsat.Mesh(geometry="slope", parameters=shape)


def raining(rain, duration):
    return unsat.Stage(duration=duration, conditions=[conditions.Climate(on="surface", rain=rain)])


silt = unsat.Soil(
    void_ratio=0.7,
    retention=laws.VanGenuchten(alpha="0.01 /cm", n=1.8),
    water_permeability=laws.MualemWater(saturated=2e-6),
)

case = unsat.Case(
    mesh=slope(0.5),
    physics=unsat.Physics(mode="flow", gravity=True),
    soils={"soil": silt},
    initial=unsat.Initial(water_table=-2),
    conditions=[conditions.WaterTable(on="bottom", level=-2)],
    stages=[raining("3 mm/day", "90 day")],
    probes={"suction": unsat.Probe(quantity="suction", at=(12, 3))},
)


def storm_after(season):
    """The second mesh need not match the first."""
    start = unsat.Initial(water_pressure=season.function("water_pressure"))
    return case.replace(mesh=slope(1), initial=start, stages=[raining("80 mm/day", "1 day")])


if __name__ == "__main__":
    season = unsat.run(case)
    storm = unsat.run(storm_after(season))
    first, last = season.history["suction"][[0, -1]]
    print(f"In the season, suction under the face falls from {first:.1f} to {last:.1f} kPa")
    first, last = storm.history["suction"][[0, -1]]
    print(f"In the storm, it falls from {first:.1f} to {last:.1f} kPa")
