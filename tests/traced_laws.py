"""Laws as a user would write them: in rate form, and with tensors for variables."""

import numpy as np

from unsat_fenicsx import laws
from unsat_fenicsx.laws import IDENTITY, deviator, deviator_stress, mean, number, trace


class Hypoplastic(laws.MechanicalLaw):
    """Wu and Bauer's (1994) four terms, with compression positive, and a swelling with suction."""

    stiffness: float = number("-", "A factor on every term", 1.0, gt=0)
    swelling: float = number("-", "Of the stress, with ln(s + 100)", 0.3)

    def change(self, stress, strain, suction, drying):
        first = trace(stress)
        shear = deviator(stress)
        linear = 106.5 * first * strain + 801.5 * trace(stress @ strain) * stress / first
        nonlinear = (1077.7 * shear @ shear - 797.1 * stress @ stress) / first
        mechanical = self.stiffness * (linear + nonlinear * np.linalg.norm(strain))
        return mechanical - self.swelling * stress * drying / (suction + 100)

    @property
    def includes_suction(self):
        return True

    def rates(self, point, step):
        return laws.StressUpdate(
            self.change(point.stress, step.strain, point.suction, step.suction)
        )

    def update(self, strain, point):
        return laws.integrate_rates(strain, point, self.rates)


class Kinematic(laws.LinearElastic):
    """Von Mises's cylinder, whose axis moves by Prager's rule: dα = 2/3 H dεp. Radial return."""

    tensor_variables = {"back_stress": "kPa"}
    radius: float = number("kPa", "q − q(α) at yield", 50.0, gt=0)
    hardening: float = number("kPa", "H", 3000.0, ge=0)

    @property
    def shear_modulus(self):
        return self.youngs_modulus / (2 + 2 * self.poissons_ratio)

    def yield_function(self, stress, point):
        return deviator_stress(stress - point.variables["back_stress"]) / self.radius - 1

    def update(self, strain, point):
        back = point.old.variables["back_stress"]
        trial = point.old.stress + self.elastic_increment(strain)
        q = np.maximum(deviator_stress(trial - back), self.radius)
        multiplier = (q - self.radius) / (3 * self.shear_modulus + self.hardening)
        plastic = 1.5 * multiplier * deviator(trial - back) / q
        moved = {"back_stress": back + 2 / 3 * self.hardening * plastic}
        return laws.StressUpdate(trial - 2 * self.shear_modulus * plastic, moved, multiplier > 0)


class ExplicitKinematic(Kinematic):
    """The same, from its rates."""

    def rates(self, point, step):
        relative = deviator(point.stress - point.variables["back_stress"])
        normal = 1.5 * relative / np.maximum(deviator_stress(relative), 1e-9)
        loading = 2 * self.shear_modulus * np.sum(normal * step.strain)
        flows = step.on_surface & (loading > 0)
        plastic = np.where(flows, loading / (3 * self.shear_modulus + self.hardening), 0) * normal
        moved = {"back_stress": 2 / 3 * self.hardening * plastic}
        return laws.StressUpdate(self.elastic_increment(step.strain - plastic), moved, flows)

    def update(self, strain, point):
        return laws.integrate_rates(strain, point, self.rates, yield_function=self.yield_function)


class ImplicitKinematic(Kinematic):
    """The same, by the general return."""

    def update(self, strain, point):
        def moved(plastic, point):
            back = point.old.variables["back_stress"]
            return {"back_stress": back + 2 / 3 * self.hardening * plastic}

        return laws.implicit_return(
            strain,
            point,
            elasticity=self.elastic_increment,
            yield_function=self.yield_function,
            hardening=moved,
        )


class Relaxing(laws.MechanicalLaw):
    """dp = p dεv / κ − p dt / τ; and `dose` is the integral of suction × time elapsed."""

    variables = {"dose": "kPa s^2"}
    kappa: float = number("-", "κ", 0.01, gt=0)
    relaxation_time: float = number("s", "τ", 1.0, gt=0)
    limit: int = 2000

    def rates(self, point, step):
        growth = trace(step.strain) / self.kappa - step.time / self.relaxation_time
        dose = point.suction * step.elapsed * step.time
        return laws.StressUpdate(mean(point.stress) * growth * IDENTITY, {"dose": dose})

    def update(self, strain, point):
        return laws.integrate_rates(strain, point, self.rates, limit=self.limit)


ELASTICITY = {"youngs_modulus": 9000, "poissons_ratio": 0.25}


def soil_of(law):
    return laws.Soil(void_ratio=0.8, mechanical=law)
