"""Studies that run a case many times: sweeps, and back-analysis."""
