"""`python -m unsat_fenicsx` is the `unsat` command."""

from unsat_fenicsx.cli import main

main()
