"""Coupled flow and deformation in unsaturated soils, on FEniCSx."""
