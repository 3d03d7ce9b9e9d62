"""Dissolved substances. Their physics uses only what the package offers to any user.

(1/v) D((e Sr + ρs Kd) c)/Dt + div (c qw − θ D ∇c) = −λ (e Sr + ρs Kd) c / v

θ D = (θ τ D0 + αT |qw|) I + (αL − αT) qw ⊗ qw / |qw|
"""

from typing import Any

import ufl

import unsat_fenicsx as unsat
from unsat_fenicsx.spec import Spec, number, option


class SoluteInRegion(Spec):
    """What differs for a solute in one region."""

    dispersivity: float | None = number("m", "αL, along the flow", None, ge=0)
    transverse_dispersivity: float | None = number(
        "m", "αT, across the flow; a tenth of αL if omitted", None, ge=0
    )
    tortuosity: float | None = number(
        "-", "τ; Millington and Quirk's θ^(7/3)/n² if omitted", None, ge=0, le=1
    )
    sorption: float | None = number(
        "m^3/kg", "Kd: the amount on a unit mass of grains, over the concentration", None, ge=0
    )
    decay: float | None = number("1/s", "λ, in the water and on the grains alike", None, ge=0)


class Solute(SoluteInRegion):
    """A substance that moves with the pore water. Its concentration is a field of its name."""

    unit: str = option("That of its concentration, in which all its values are given", "kg/m^3")
    diffusion: float = number("m^2/s", "D0, in free water", 0.0, ge=0)
    osmotic_suction: float = number("kPa", "π at a concentration of one unit", 0.0, ge=0)
    osmotic_efficiency: float = number(
        "-", "The share of the gradient of π that drives water", 0.0, ge=0, le=1
    )
    regions: dict[str, SoluteInRegion] = option("Settings that differ in a region", {})

    def _check(self) -> None:
        if self.osmotic_efficiency and not self.osmotic_suction:
            raise unsat.InputError("osmotic_efficiency needs an osmotic_suction; add it")

    def equation(self, name: str) -> unsat.Equation:
        """Its balance, for a field of this name."""
        terms = _Terms(self, name)
        decays = any(x.decay for x in (self, *self.regions.values()))
        per_volume = self.unit.replace("³", "^3").replace("m3", "m^3")
        return unsat.Equation(
            field=name,
            unit=self.unit,
            terms=(terms.transport, terms.sorption),
            sources=(terms.decay,) if decays else (),
            store=terms.store,
            store_unit=per_volume.removesuffix("/m^3")
            if "/m^3" in per_volume
            else f"{self.unit} m^3",
            carried=True,
            osmotic_suction=self.osmotic_suction,
            osmotic_efficiency=self.osmotic_efficiency,
        )


class _Terms:
    def __init__(self, solute: Solute, name: str) -> None:
        self._solute = solute
        self._name = name

    def transport(self, s: Any, test: Any) -> ufl.Form:
        """Storage in the water, advection and dispersion."""
        diffusion = s.constant(self._solute.diffusion)
        along = self._by_region(s, lambda x: x.dispersivity or 0.0)
        across = self._by_region(s, _transverse_dispersivity)
        tortuosity = self._by_region(s, lambda x: x.tortuosity or 0.0)
        follows_water = self._by_region(s, lambda x: x.tortuosity is None)

        def dispersion(flux: Any, porosity: Any, saturation: Any) -> Any:
            water = ufl.max_value(porosity * saturation, 1e-12)
            millington_quirk = water ** (7 / 3) / ufl.max_value(porosity, 1e-6) ** 2
            molecular = water * diffusion * (tortuosity + follows_water * millington_quirk)
            speed = ufl.sqrt(ufl.dot(flux, flux) + 1e-60)
            isotropic = (molecular + across * speed) * ufl.Identity(s.dimension)
            return isotropic + (along - across) * ufl.outer(flux, flux) / speed

        return s.advect(getattr(s, self._name), test, dispersion)

    def sorption(self, s: Any, test: Any) -> ufl.Form:
        """Storage on the grains."""
        return self._sorbed(s, s.rate(self._name), test)

    def decay(self, s: Any, test: Any) -> ufl.Form:
        """A sink."""
        rate = self._by_region(s, lambda x: x.decay or 0.0)
        return self._held(s, -rate * getattr(s, self._name), test)

    def store(self, s: Any, test: Any) -> ufl.Form:
        """All that there is of it."""
        return self._held(s, getattr(s, self._name), test)

    def _held(self, s: Any, concentration: Any, test: Any) -> ufl.Form:
        return s.dissolved(concentration, test) + self._sorbed(s, concentration, test)

    def _sorbed(self, s: Any, concentration: Any, test: Any) -> ufl.Form:
        grains = s.constant(s.fluids.water_density) * s.by_soil(lambda soil: soil.specific_gravity)
        share = self._by_region(s, lambda x: x.sorption or 0.0)
        return s.solid_fraction * grains * share * s.lumped(concentration, test) * s.dx

    def _by_region(self, s: Any, value_of: Any) -> Any:
        """Where regions overlap, the later holds."""
        solute = self._solute
        value = s.constant(value_of(solute))
        for region, own in solute.regions.items():
            local = solute.replace(**{key: x for key, x in own if x is not None})
            value += s.inside(region) * (s.constant(value_of(local)) - value)
        return value


def _transverse_dispersivity(solute: Solute) -> float:
    given = solute.transverse_dispersivity
    return (solute.dispersivity or 0.0) / 10 if given is None else given
