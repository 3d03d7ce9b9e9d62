"""A law from outside: a layer of clay heaves on wetting, by an Abaqus UMAT."""

import subprocess
import tempfile
from pathlib import Path

import unsat_fenicsx as unsat
from unsat_fenicsx import conditions, laws

# You would compile once, by hand: cc -shared -fPIC -O2 swelling_umat.c -o clay.so -lm
with tempfile.TemporaryDirectory() as folder:
    source = Path(__file__).with_name("swelling_umat.c")
    library = Path(folder) / "clay.so"
    subprocess.run(["cc", "-shared", "-fPIC", "-O2", source, "-o", library, "-lm"], check=True)
    swelling = laws.Umat(
        library=library, properties=[0.01, 0.02, 3000], state_size=1, suction="field"
    )

clay = unsat.Soil(
    mechanical=swelling,
    void_ratio=0.8,
    retention=laws.VanGenuchten(alpha=0.005, n=1.4),
    water_permeability=laws.MualemWater(saturated=1e-8),
)
wetting = conditions.WaterPressure(
    on="top", value=unsat.Ramp(start=-400, end=-20, duration="10 day")
)

case = unsat.Case(
    mesh=unsat.Mesh(geometry="column", parameters={"height": 1, "cells_y": 20}),
    physics=unsat.Physics(mode="water"),
    soils={"soil": clay},
    initial=unsat.Initial(net_stress=50, suction=400),
    conditions=[
        conditions.Roller(on=["left", "right", "bottom"]),
        conditions.Pressure(on="top", value=50),
    ],
    stages=[unsat.Stage(duration="2000 day", conditions=[wetting])],
    probes={
        "settlement": unsat.Probe(quantity="settlement", at=(0, 1)),
        "swelling": unsat.Probe(quantity="clay_1", at=(0, 0.5)),
    },
)

if __name__ == "__main__":
    history = unsat.run(case).history
    print(f"the layer heaves by {-1e3 * history['settlement'][-1]:.2f} mm")
