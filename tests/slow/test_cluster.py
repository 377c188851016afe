"""A standalone cluster on loopback, with the files that `make dist` builds. Executors never see the checkout."""

import contextlib
import os
import signal
from pathlib import Path

import pyspark
import pytest

from tests.processes import QUICK_JVM, free_port, started, wait_until
from tests.support import ROOT, assert_same_tables, manifest, run, simulated_logs

pytestmark = pytest.mark.slow
SPARK_HOME, DIST = Path(pyspark.__file__).parent, ROOT / "dist"


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    assert (DIST / "compmech.zip").exists(), "run `make dist` first"
    folder, port = tmp_path_factory.mktemp("cluster"), free_port()
    url = f"spark://127.0.0.1:{port}"
    for name in ("tmp", "site"):
        (folder / name).mkdir()
    (folder / "site/spark-defaults.conf").write_text(
        f"spark.master {url}\nspark.driver.host 127.0.0.1\nspark.ui.enabled false\n"
    )
    inherited = ("PATH", "JAVA_HOME", "OPENBLAS_CORETYPE")  # other BLAS routines would change the last digits
    environment = {key: os.environ[key] for key in inherited if key in os.environ} | {
        "SPARK_HOME": str(SPARK_HOME),
        "SPARK_CONF_DIR": str(folder / "site"),
        "SPARK_LOCAL_IP": "127.0.0.1",
        "SPARK_MASTER_OPTS": "-Dspark.master.rest.enabled=false",
        "HOME": "/dev/null",  # nowhere to cache but the temporary folder
        "TMPDIR": str(folder / "tmp"),
        "TZ": "Pacific/Chatham",
    }
    with contextlib.ExitStack() as stack:

        def daemon(name, kind, ready, *options):
            launcher = [
                SPARK_HOME / "bin/spark-class",
                f"org.apache.spark.deploy.{kind}",
                "--host",
                "127.0.0.1",
                "--webui-port",
                free_port(),
            ]
            process = stack.enter_context(
                started([*launcher, *options], folder / f"{name}.log", env=environment, cwd=folder)
            )
            wait_until(lambda: ready in (folder / f"{name}.log").read_text(), process)
            return process

        daemon("master", "master.Master", "ALIVE", "--port", port)
        workers = [
            daemon(name, "worker.Worker", "Successfully registered", "-c", 1, "-m", "2g", "-d", folder / name, url)
            for name in ("one", "two")
        ]
        yield environment, folder, workers


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    cohort = simulated_logs(tmp_path_factory.mktemp("logs"), users=200, weeks=16)
    (cohort.folder / "shipped.toml").write_text('selection.criterion = "log_loss"\nmodels.fit = "self"\n')
    run(*cohort.options, "--config", cohort.folder / "shipped.toml", "--output", cohort.folder / "local")
    return cohort


def children(pid):
    return [
        int(child) for task in Path(f"/proc/{pid}/task").iterdir() for child in (task / "children").read_text().split()
    ]


def has_fitted(pid):
    """Whether a Python worker below this process has loaded Numba, which only the fits do."""
    with contextlib.suppress(OSError):  # it ended meanwhile
        return "llvmlite" in Path(f"/proc/{pid}/maps").read_text() or any(map(has_fitted, children(pid)))
    return False


@pytest.mark.parametrize("kill_an_executor", [False, True])
def test_spark_submit_on_hdfs_gives_the_tables_of_local_mode(cluster, hdfs, local, tmp_path, kill_an_executor):
    """The master is named only in the site's own settings, which the submission must not hide."""
    environment, folder, workers = cluster
    logs = [part if isinstance(part, str) else hdfs.put(part) for part in local.options]
    output = hdfs.new_folder()
    submit = [
        *(ROOT / "conf/submit.sh", "--executor-cores", 1, "--executor-memory", "1g"),
        *("--conf", "spark.sql.shuffle.partitions=5"),
        *("--conf", f"spark.pyspark.driver.python={DIST}/environment/bin/python"),
        *("--conf", "spark.pyspark.python=./environment/bin/python"),
        *("--archives", f"{DIST}/environment.tar.gz#environment", "--py-files", DIST / "compmech.zip"),
        *("--files", local.folder / "shipped.toml"),
        *(ROOT / "jobs/run_study.py", *logs, "--config", "shipped.toml", "--output", output),
    ]

    def compile_times():
        return {
            path: path.stat().st_mtime
            for path in folder.glob("tmp/compmech-kernels-*/*/__pycache__/reconstruction._sweep-*.nbc")
        }

    log, compiled_before = tmp_path / "driver.log", compile_times()
    with started(submit, log, env=environment | QUICK_JVM, cwd=tmp_path) as driver:
        if kill_an_executor:
            wait_until(lambda: "Fitting" in log.read_text(), driver)
            executor = wait_until(lambda: next(filter(has_fitted, children(workers[0].pid)), None), driver)
            os.kill(executor, signal.SIGKILL)
        assert driver.wait(900) == 0, log.read_text()[-3000:]
    assert ("Lost executor" in log.read_text()) == kill_an_executor
    assert manifest(output)["settings"]["selection"]["criterion"] == "log_loss"
    assert_same_tables(output, local.folder / "local")
    assert all(list((folder / worker).glob("app-*/*/stderr")) for worker in ("one", "two"))
    assert len(compiled := compile_times()) == 1
    assert compiled_before in ({}, compiled)  # workers that have compiled once never do so again
