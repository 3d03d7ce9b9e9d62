"""`unsat schema`."""

import importlib.metadata
import sys
from pathlib import Path

SHIPPED = Path(__file__).parents[1] / "case" / "case.schema.json"


def schema() -> None:
    """Print the JSON schema of case files, for editors. It includes installed plugins."""
    from unsat_fenicsx.spec import PLUGIN_GROUP, load_plugins

    if importlib.metadata.entry_points(group=PLUGIN_GROUP):
        from unsat_fenicsx.cli.run import start_dolfinx

        start_dolfinx()
        from unsat_fenicsx.case.schema import schema_text

        load_plugins()
        sys.stdout.buffer.write(schema_text().encode())
    else:
        sys.stdout.buffer.write(SHIPPED.read_bytes())
