"""From a model to converged steps."""
