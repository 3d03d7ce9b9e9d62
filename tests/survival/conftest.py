import pytest
from result_files import EMBANKMENT

import unsat_fenicsx as uf


class Stop(Exception):
    """What a script's `on_step` might raise."""


@pytest.fixture(scope="session")
def embankment():
    return uf.Case.read(EMBANKMENT)


@pytest.fixture(scope="session")
def unbroken(embankment, tmp_path_factory):
    """The results of a run that nothing disturbed."""
    return uf.run(embankment, tmp_path_factory.mktemp("unbroken")).folder


@pytest.fixture(scope="session")
def run_until(embankment):
    """Start or resume the case, and stop it after a step."""

    def run(folder, step, case=embankment):
        def stop(result):
            if len(result.history["time"]) > step:
                raise Stop

        with pytest.raises(Stop):
            uf.run(case, folder, resume=True, on_step=stop)
        return folder

    return run
