"""From converged steps to tables, field files and reports."""
