import pytest

from benchmarks.public_logs import DATA
from tests.support import run, simulated_logs


def pytest_runtest_setup(item):
    if item.get_closest_marker("public_data") and not DATA.is_dir():
        pytest.skip("the public data sets are absent; set COMPMECH_DATA (see docs/development.md)")


@pytest.fixture(scope="session")
def spark():
    """Commands called in this process find the session and leave it running."""
    from compmech.engine.classic import spark_session

    with spark_session(cores=2, memory="3g", is_small=True) as session:
        yield session


@pytest.fixture(params=["spark", "sail"])
def any_spark(request):
    """While a test has Sail's session, it cannot use Spark's."""
    from compmech.engine.connect import sail_session

    if request.param == "spark":
        yield request.getfixturevalue("spark")
        return
    pytest.importorskip("pysail")
    with sail_session(2) as session:
        yield session


@pytest.fixture(scope="session")
def cohort(tmp_path_factory):
    return simulated_logs(tmp_path_factory.mktemp("cohort"), users=40, weeks=16)


@pytest.fixture(scope="session")
def studied(cohort, tmp_path_factory):
    """An output folder that tests read and never change."""
    output = tmp_path_factory.mktemp("studied")
    run(*cohort.options, "--output", output)
    return output
