"""The public interface, which is kept for good: a name is added here only on purpose."""

import importlib

import pytest

PUBLIC = {
    "unsat_fenicsx": """
        conditions lab laws AnalysisError InputError
        Case Control Result Simulation check load run jacobian_error
        Domain Mesh Fluids Soil Solute Initial Physics Profile RegionState Solver Stage
        Box Ramp Series Table Output Plot Probe Window
        AIR EQUILIBRIUM HEAT WATER Equation
        Chart Sweep Vary fit_case sweep
    """,
    "unsat_fenicsx.conditions": """
        Condition FieldFlux FieldValue
        Displacement Fixed Pressure RigidFooting Roller Traction
        AirFlux AirPressure Convection HeatFlux HeatSource RelativeHumidity Temperature
        Climate FreeDrainage Reservoir RootUptake SeepageFace WaterFlux WaterPressure WaterTable
    """,
    "unsat_fenicsx.lab": """
        ElementFailure ElementResult ElementStage ElementTest Specimen
        PermeabilityData RetentionData fit_permeability fit_retention rank_retention
        fit_barcelona fit_curves DissipationTest DryingTest Sample vertical_stresses
    """,
    "unsat_fenicsx.laws": """
        Anisotropy Fluids Soil
        MechanicalLaw Barcelona LinearElastic ModifiedCamClay MohrCoulomb StateSurface
        BarcelonaSwelling WheelerSivakumar
        ArrayLaw Umat
        EffectiveStressLaw Aitchison Bishop Bolzon Gudehus Khalili Kohgo MasinChi TableChi Terzaghi
        RetentionLaw BrooksCorey FredlundXing Gallipoli Gardner Hysteretic LloretAlonso Masin
        Durner Kosugi PowerRetention Saturated TableRetention VanGenuchten Wheeler
        WaterPermeabilityLaw AlpanWater BrooksCoreyWater ConstantWater GardnerWater MualemWater
        HaverkampWater PowerWater TableWater
        AirPermeabilityLaw BrooksCoreyAir ConstantAir MualemAir TableAir
        VoidRatioEffect KozenyCarman PowerOfVoidRatio
        ThermalConductivityLaw ConstantConductivity GeometricConductivity LinearConductivity
        SquareRootConductivity VapourDiffusionLaw LinearDiffusion MillingtonQuirk
        Point StressUpdate number option IDENTITY deviator deviator_stress mean trace
        derivative find_root implicit_return solve
        array integrate_rates map_principal retry_in_substeps
    """,
}


@pytest.mark.parametrize("name", PUBLIC)
def test_a_module_offers_exactly_its_listed_names(name):
    module = importlib.import_module(name)
    assert sorted(module.__all__) == sorted(PUBLIC[name].split())
    assert all(hasattr(module, each) for each in module.__all__)
