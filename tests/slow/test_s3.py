"""S3A against moto, an S3 server on loopback, on Spark 3.5: the only one for which a package holds S3A's jars."""

import io
import os
import subprocess
import urllib.request

import pandas as pd
import pytest

from tests.processes import QUICK_JVM, free_port, is_listening, started, wait_until
from tests.support import QUICK, ROOT, assert_same_tables, manifest, posts_csv, run

pytestmark = pytest.mark.slow
SPARK_35, JARS = ROOT / ".venv-spark35/bin", ROOT / "build/s3a/sagemaker_pyspark/jars"
DOWNLOAD = """
import pathlib, sys, boto3
s3 = boto3.resource("s3", "us-east-1", endpoint_url=sys.argv[1], aws_access_key_id="x", aws_secret_access_key="x")
for found in s3.Bucket("study").objects.filter(Prefix="out/"):
    if not found.key.endswith("/"):
        pathlib.Path(found.key).parent.mkdir(parents=True, exist_ok=True)
        pathlib.Path(found.key).write_bytes(found.get()["Body"].read())
"""


def test_two_runs_on_s3_give_the_tables_of_a_local_one(tmp_path):
    port = free_port()
    endpoint = f"http://127.0.0.1:{port}"
    environment = {
        key: os.environ[key] for key in ("PATH", "HOME", "JAVA_HOME", "OPENBLAS_CORETYPE") if key in os.environ
    }
    environment |= {"AWS_EC2_METADATA_DISABLED": "true", "SPARK_LOCAL_IP": "127.0.0.1", "PYTHONPATH": str(ROOT)}
    environment |= {"PATH": f"{SPARK_35}:{environment['PATH']}", "PYSPARK_PYTHON": str(SPARK_35 / "python")}
    environment |= QUICK_JVM
    s3a = {
        "endpoint": endpoint,
        "endpoint.region": "us-east-1",
        "path.style.access": "true",
        "aws.credentials.provider": "org.apache.hadoop.fs.s3a.SimpleAWSCredentialsProvider",
        "access.key": "dummy",
        "secret.key": "dummy",
    }
    submit = [
        *(SPARK_35 / "spark-submit", "--master", "local[2]", "--conf", "spark.ui.enabled=false"),
        *("--conf", "spark.sql.shuffle.partitions=2"),
        *("--jars", f"{JARS}/hadoop-aws-3.3.1.jar,{JARS}/aws-java-sdk-bundle-1.11.901.jar"),
        *(f"--conf=spark.hadoop.fs.s3a.{key}={value}" for key, value in s3a.items()),
        *(ROOT / "jobs/run_study.py", "--tweets", "s3a://study/logs/posts-*", "--output", "s3a://study/out", *QUICK),
    ]

    def call(*arguments):
        answer = subprocess.run(arguments, env=environment, cwd=tmp_path, capture_output=True, text=True)
        assert answer.returncode == 0, answer.stdout[-6000:]

    def put(key, content=b""):
        headers = {"Content-Type": "application/octet-stream"}
        request = urllib.request.Request(f"{endpoint}/study{key}", content, headers, method="PUT")
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request).close()

    deliveries = {
        "posts-1.csv": posts_csv("ab", range(10)).encode(),
        "posts-2024-01-11T10:00:00.parquet": pd.read_csv(io.StringIO(posts_csv("ab", range(10, 20)))).to_parquet(),
    }
    (tmp_path / "logs").mkdir()
    with started([SPARK_35 / "moto_server", "-H", "127.0.0.1", "-p", port], tmp_path / "log", env=environment) as moto:
        wait_until(lambda: is_listening(port), moto)
        put("")
        for name, content in deliveries.items():
            (tmp_path / "logs" / name).write_bytes(content)
            put(f"/logs/{name}", content)
            call(*submit)
        call(SPARK_35 / "python", "-c", DOWNLOAD, endpoint)

    run("--tweets", tmp_path / "logs/posts-*", "--output", tmp_path / "local", *QUICK)
    assert_same_tables(tmp_path / "out", tmp_path / "local")
    assert manifest(tmp_path / "out")["counts"]["files_reused"] == 1
