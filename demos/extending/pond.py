"""Your own loop: a pond at the foot of a slope fills with the runoff of a storm, and soaks away.

The pond is a few lines of Python. After each step it gets the rain that the soil has not taken.
"""

import numpy as np

import unsat_fenicsx as unsat
from unsat_fenicsx import conditions, laws

SLOPE = 2.0  # horizontal over vertical
FLOOR = 3.0  # m: the level ground at the toe, up to the pond's centre line
HOUR = 3600.0

level = unsat.Control(0.0)
storm = unsat.Table(times=[0, "6 h"], values=["30 mm/h", 0], interpolation="step")
shape = {"height": 4, "slope": SLOPE, "foundation_depth": 3, "toe_length": FLOOR}

silt = unsat.Soil(
    void_ratio=0.7,
    retention=laws.VanGenuchten(alpha="0.01 /cm", n=1.8),
    water_permeability=laws.MualemWater(saturated=1e-6),
)

case = unsat.Case(
    mesh=unsat.Mesh(geometry="slope", parameters=shape),
    physics=unsat.Physics(mode="flow", gravity=True),
    soils={"soil": silt},
    initial=unsat.Initial(water_table=-2.5),
    conditions=[
        conditions.Climate(on="surface", rain=storm),
        conditions.Reservoir(on=["face", "toe"], level=level),
    ],
    stages=[unsat.Stage(duration="2 day", max_step="30 min")],
    probes={
        "rain": unsat.Probe(quantity="rain", on="surface", cumulative=True),
        "soaked": unsat.Probe(quantity="water_inflow", on="surface", cumulative=True),
    },
)


def depth_of(volume):
    """Of a pond that holds FLOOR × depth + SLOPE × depth² / 2, in m³ a metre."""
    return (np.sqrt(FLOOR**2 + 2 * SLOPE * volume) - FLOOR) / SLOPE


def fill_and_drain(case=case, exchange=HOUR / 2):
    """The times at which the soil and the pond meet, the pond's depths, and the result."""
    times, depths = [], []
    level.value = -0.01  # just below the floor: there is no pond yet
    with unsat.Simulation(case) as simulation:
        while not simulation.finished:
            simulation.advance(to=min(simulation.time + exchange, simulation.end))
            history = simulation.result.history
            volume = history["rain"][-1] - history["soaked"][-1]
            level.value = depth_of(volume) if volume > 1e-6 else -0.01
            times.append(simulation.time)
            depths.append(max(level.value, 0.0))
    return np.array(times), np.array(depths), simulation.result


if __name__ == "__main__":
    times, depths, _ = fill_and_drain()
    print(f"The pond is deepest after {times[depths.argmax()] / HOUR:.1f} h: {depths.max():.3f} m")
    print(f"After two days it is {depths[-1]:.3f} m deep")
