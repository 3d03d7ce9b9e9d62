"""Element tests, calibration and phase relations. Nothing here needs DOLFINx."""
