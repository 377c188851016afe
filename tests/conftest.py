import os
import sys

import pytest

from benchmarks.public_logs import DATA
from compmech.engine import class_cache
from compmech.engine.engines import Sail, choose_engine, engine_of
from compmech.engine.java import spark_home
from tests.processes import QUICK_JVM, free_port, is_listening, started, wait_until
from tests.support import QUICKEST_ENGINE, ROOT, run, simulated_logs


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


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """A real Spark Connect server, with Spark's own defaults but for its size."""
    folder, port = tmp_path_factory.mktemp("server"), free_port()
    settings = {
        "spark.connect.grpc.binding.address": "127.0.0.1",
        "spark.connect.grpc.binding.port": port,
        "spark.driver.extraJavaOptions": " ".join(class_cache.jvm_options()),
        "spark.sql.shuffle.partitions": 2,
        "spark.ui.enabled": "false",
    }
    arguments = [
        *(spark_home() / "bin/spark-submit", "--master", "local[2]"),
        *(part for key, value in settings.items() for part in ("--conf", f"{key}={value}")),
        *("--class", "org.apache.spark.sql.connect.service.SparkConnectServer", "spark-internal"),
    ]
    ours = {"SPARK_HOME": str(spark_home()), "PYSPARK_PYTHON": sys.executable, "PYTHONPATH": str(ROOT)}
    environment = os.environ | ours | QUICK_JVM | {"SPARK_LOCAL_IP": "127.0.0.1"}
    with started(arguments, folder / "log", env=environment, cwd=folder) as process:
        wait_until(lambda: is_listening(port), process)
        yield f"sc://127.0.0.1:{port}"


@pytest.fixture(scope="session")
def cohort(tmp_path_factory):
    return simulated_logs(tmp_path_factory.mktemp("cohort"), users=40, weeks=16)


@pytest.fixture(scope="session")
def studied(cohort, tmp_path_factory):
    """An output folder that tests read and never change."""
    output = tmp_path_factory.mktemp("studied")
    run(*cohort.options, "--output", output)
    return output
