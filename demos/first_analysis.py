"""A strip footing on unsaturated silt is loaded in a day, and then it rains for a week."""

import unsat_fenicsx as unsat
from unsat_fenicsx import conditions, laws

silt = unsat.Soil(
    void_ratio=0.7,
    mechanical=laws.LinearElastic(youngs_modulus="10 MPa", poissons_ratio=0.3),
    retention=laws.VanGenuchten(alpha=0.02, n=1.6),
    water_permeability=laws.MualemWater(saturated=1e-6),
)
footing = conditions.Pressure(on="strip", value=unsat.Ramp(start=0, end=100, duration="1 day"))
rain = conditions.Climate(on=unsat.Box(x=(2, 10), y=10), rain="30 mm/day")

case = unsat.Case(
    mesh=unsat.Mesh(geometry="block", parameters={"n": 10}),
    physics=unsat.Physics(mode="water", gravity=True),
    soils={"soil": silt},
    initial=unsat.Initial(water_table=2, k0=0.5),
    conditions=[conditions.Fixed(on="bottom"), conditions.Roller(on=["left", "right"]), footing],
    stages=[unsat.Stage(duration="1 day"), unsat.Stage(duration="7 day", conditions=[rain])],
    probes={
        "settlement": unsat.Probe(quantity="settlement", at=(0, 10)),
        "suction": unsat.Probe(quantity="suction", at=(2, 9)),
    },
)

history = unsat.run(case).history
for day in (0, 1, 8):
    row = history["time"].searchsorted(day * 86400)
    settlement, suction = 1000 * history["settlement"][row], history["suction"][row]
    print(f"day {day}: settlement {settlement:5.1f} mm, suction {suction:5.1f} kPa")
