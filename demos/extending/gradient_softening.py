"""Softening that does not depend on the mesh: a clay layer is sheared until a band forms.

The strength falls with a smoothed plastic strain, γ̄ − l² ∇²γ̄ = γp. That is one added field.
"""

import numpy as np
from ufl import dot, grad

import unsat_fenicsx as unsat
from unsat_fenicsx import conditions, laws

LENGTH = 0.02  # l, in m. The band is 3π/2 times as thick
LAYER = {"height": 0.5, "width": 0.1}


def smoothing(s, test):
    spread = s.constant(LENGTH**2) * dot(grad(s.smoothed), grad(test))
    return ((s.smoothed - s.slip) * test + spread) * s.dx


class SofteningClay(laws.LinearElastic):
    """Von Mises's law, with su = su0 − h (2 γ̄ − γp). The local term, which hardens, steadies it."""

    variables = {"slip": "-"}
    peak_strength: float = laws.number("kPa", "su0", gt=0)
    softening: float = laws.number("kPa", "h", ge=0)

    def yield_function(self, stress, point):
        loss = self.softening * (2 * point.fields["smoothed"] - point.variables["slip"])
        return (laws.deviator_stress(stress) / np.sqrt(3) + loss) / self.peak_strength - 1

    def hardening(self, plastic_strain, point):
        return {"slip": point.old.variables["slip"] + np.sqrt(2) * np.linalg.norm(plastic_strain)}

    def update(self, strain, point):
        return laws.implicit_return(
            strain,
            point,
            elasticity=self.elastic_increment,
            yield_function=self.yield_function,
            hardening=self.hardening,
        )


clay = SofteningClay(
    youngs_modulus="25 MPa",
    poissons_ratio=0.25,
    peak_strength=lambda x: 60 - 0.3 * np.exp(-(((x[1] - 0.25) / LENGTH) ** 2)),  # a weak spot
    softening=200,
)

case = unsat.Case(
    mesh=unsat.Mesh(geometry="column", parameters=LAYER | {"cells_y": 50}),
    physics=unsat.Physics(mode="drained"),
    equations=[unsat.Equation(field="smoothed", terms=(smoothing,))],
    soils={"soil": unsat.Soil(void_ratio=1.0, mechanical=clay)},
    conditions=[
        conditions.Displacement(on="all", y=0),
        conditions.Fixed(on="bottom"),
        conditions.Displacement(on="top", x=unsat.Ramp(start=0, end=0.015)),
    ],
    stages=[unsat.Stage(duration=1, steps=150)],
    probes={"shear": unsat.Probe(quantity="force_x", on="top", divide_by=0.1, unit="kPa")},
)


def on_mesh(cells):
    return case.replace(mesh=case.mesh.replace(parameters=LAYER | {"cells_y": cells}))


if __name__ == "__main__":
    for cells in (50, 100, 200):
        shear = unsat.run(on_mesh(cells)).history["shear"]
        print(f"{cells} cells: peak {shear.max():.1f} kPa, and {shear[-1]:.1f} kPa after 15 mm")
