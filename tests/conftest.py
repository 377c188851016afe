import pytest

from benchmarks.public_logs import DATA
from compmech.engine.engines import Sail, choose_engine, engine_of
from tests.support import QUICKEST_ENGINE, run, simulated_logs


def pytest_runtest_setup(item):
    if item.get_closest_marker("public_data") and not DATA.is_dir():
        pytest.skip("the public data sets are absent; set COMPMECH_DATA (see docs/development.md)")


@pytest.fixture(scope="session")
def spark():
    """Commands called in this process find the session and leave it running."""
    from compmech.engine.classic import spark_session

    with spark_session(cores=2, memory="3g", is_small=True) as session:
        yield session


@pytest.fixture
def engine():
    with choose_engine(QUICKEST_ENGINE) as engine:
        yield engine


@pytest.fixture(params=["spark", "sail"])
def any_engine(request):
    """While a test has Sail's session, it cannot use Spark's."""
    if request.param == "sail":
        pytest.importorskip("pysail")
    with Sail(2) if request.param == "sail" else engine_of(request.getfixturevalue("spark")) as engine:
        yield engine


@pytest.fixture(scope="session")
def cohort(tmp_path_factory):
    return simulated_logs(tmp_path_factory.mktemp("cohort"), users=40, weeks=16)


@pytest.fixture(scope="session")
def studied(cohort, tmp_path_factory):
    """An output folder that tests read and never change."""
    output = tmp_path_factory.mktemp("studied")
    run(*cohort.options, "--output", output)
    return output
