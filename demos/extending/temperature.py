"""A new field: warm water seeps up a column, which expands and lets the water through faster."""

import numpy as np
from ufl import dot, grad

import unsat_fenicsx as unsat
from unsat_fenicsx import conditions, laws

CONDUCTIVITY = 1.5e-3  # kW/(m K)
SOIL_CAPACITY, WATER_CAPACITY = 2800.0, 4180.0  # kJ/(m³ K)


def heat_storage(s, test):
    return s.constant(SOIL_CAPACITY) * s.rate("temperature") * test * s.dx


def conduction(s, test):
    return s.constant(CONDUCTIVITY) * dot(grad(s.temperature), grad(test)) * s.dx


def advection(s, test):
    return s.constant(WATER_CAPACITY) * dot(s.water_flux, grad(s.temperature)) * test * s.dx


HEAT = unsat.Equation(field="temperature", unit="°C", terms=(heat_storage, conduction, advection))


class ThermoElastic(laws.LinearElastic):
    """Hooke's law on the strain less its thermal part, which is −α ΔT I."""

    expansion: float = laws.number("1/K", "Linear thermal expansion, α")

    def update(self, strain, point):
        warming = point.fields["temperature"] - point.old.fields["temperature"]
        return super().update(strain + self.expansion * warming * laws.IDENTITY, point)


class WarmWater(laws.WaterPermeabilityLaw):
    """kw = ks μ(20 °C)/μ(T), with the viscosity μ ∝ exp(−b T)."""

    thinning: float = laws.number("1/K", "Relative fall of viscosity per degree, b")

    def relative(self, point):
        return np.exp(self.thinning * (point.fields["temperature"] - 20))


silt = unsat.Soil(
    void_ratio=0.7,
    mechanical=ThermoElastic(youngs_modulus="50 MPa", poissons_ratio=0.3, expansion=1e-5),
    water_permeability=WarmWater(saturated=5e-7, thinning=0.019),
)

case = unsat.Case(
    mesh=unsat.Mesh(geometry="column", parameters={"height": 1, "cells_y": 40}),
    equations=[HEAT],
    soils={"soil": silt},
    initial=unsat.Initial(net_stress=100, fields={"temperature": 20}),
    conditions=[
        conditions.Roller(on=["sides", "bottom"]),
        conditions.Pressure(on="top", value=100),
        conditions.WaterPressure(on="bottom", value=10),
        conditions.WaterPressure(on="top", value=0),
        conditions.FieldValue(on="bottom", field="temperature", value=60),
        conditions.FieldValue(on="top", field="temperature", value=20),
    ],
    stages=[unsat.Stage(duration="60 day", steps=20)],
    probes={
        "temperature": unsat.Probe(quantity="temperature", at=(0, 0.5)),
        "heave": unsat.Probe(quantity="displacement_y", at=(0, 1)),
        "flux": unsat.Probe(quantity="water_inflow", on="bottom", divide_by=0.1, unit="m/s"),
    },
)

if __name__ == "__main__":
    last = {name: column[-1] for name, column in unsat.run(case).history.items()}
    print("{temperature:.2f} °C halfway up, {flux:.3e} m/s, heave {heave:.3e} m".format(**last))
