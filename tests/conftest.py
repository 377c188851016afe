import os

import pytest

from benchmarks.public_logs import DATA
from tests.support import run, simulated_logs

# On logs this small, the JVM's optimizing compiler costs more time than it saves.
os.environ.setdefault("SPARK_SUBMIT_OPTS", "-XX:TieredStopAtLevel=1 -XX:ReservedCodeCacheSize=256m")


def pytest_runtest_setup(item):
    if item.get_closest_marker("public_data") and not DATA.is_dir():
        pytest.skip("the public data sets are absent; set COMPMECH_DATA (see docs/development.md)")


@pytest.fixture(scope="session")
def spark():
    """Commands called in this process find the session and leave it running."""
    from compmech.engine.session import spark_session

    with spark_session(cores=2, memory="3g") as session:
        yield session


@pytest.fixture(scope="session")
def cohort(tmp_path_factory):
    return simulated_logs(tmp_path_factory.mktemp("cohort"), users=40, weeks=16)


@pytest.fixture(scope="session")
def studied(spark, cohort, tmp_path_factory):
    """An output folder that tests read and never change."""
    output = tmp_path_factory.mktemp("studied")
    run(*cohort.options, "--output", output)
    return output
