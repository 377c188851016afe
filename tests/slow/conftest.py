"""A real HDFS on loopback: Hadoop 2.7's servers, from the jars that `make test-slow` installs."""

import contextlib
import shutil
import subprocess
import uuid

import pytest

from compmech.engine.hadoop import HadoopStorage
from compmech.engine.java import find_java
from tests.processes import free_port, is_listening, started, wait_until
from tests.support import ROOT


class Hdfs:
    def __init__(self, spark, url):
        self.url, self.files = url, HadoopStorage(spark)
        self.path = spark.sparkContext._jvm.org.apache.hadoop.fs.Path
        self.system = self.path(url).getFileSystem(spark.sparkContext._jsc.hadoopConfiguration())

    def new_folder(self):
        return f"{self.url}/{uuid.uuid4().hex}"

    def put(self, local, target=None):
        target = target or f"{self.new_folder()}/{local.name}"
        self.system.copyFromLocalFile(self.path(str(local)), self.path(target))
        return target


@pytest.fixture(scope="session")
def hdfs(spark, tmp_path_factory):
    jars = ROOT / "build/hdfs/pyspark/jars"
    assert jars.is_dir(), "run `make build/hdfs/.installed` first"
    folder, port = tmp_path_factory.mktemp("hdfs"), free_port()
    addresses = ("namenode.http-address", "datanode.address", "datanode.http.address", "datanode.ipc.address")
    settings = {
        "fs.defaultFS": f"hdfs://127.0.0.1:{port}",
        "hadoop.tmp.dir": folder / "data",
        "dfs.datanode.hostname": "127.0.0.1",
        "dfs.replication": 1,
        "dfs.webhdfs.enabled": "false",
        **{f"dfs.{name}": f"127.0.0.1:{free_port()}" for name in addresses},
    }
    entries = "".join(
        f"<property><name>{key}</name><value>{value}</value></property>" for key, value in settings.items()
    )
    (folder / "hdfs-site.xml").write_text(f"<configuration>{entries}</configuration>")
    for name in ("hdfs", "datanode", "static"):  # its web pages must be there, even empty
        (folder / "webapps" / name).mkdir(parents=True)
    options = ["-Xmx512m", "-XX:TieredStopAtLevel=1", "--add-opens", "java.base/java.lang=ALL-UNNAMED"]
    name_node, data_node = (
        [find_java(), *options, "-cp", f"{folder}:{jars}/*", f"org.apache.hadoop.hdfs.server.{server}"]
        for server in ("namenode.NameNode", "datanode.DataNode")
    )
    subprocess.run([*name_node, "-format"], check=True, capture_output=True)
    with contextlib.ExitStack() as stack:
        stack.callback(shutil.rmtree, folder / "data")
        process = stack.enter_context(started(name_node, folder / "name.log"))
        stack.enter_context(started(data_node, folder / "data.log"))
        wait_until(lambda: is_listening(port), process)
        cluster = Hdfs(spark, settings["fs.defaultFS"])
        wait_until(lambda: cluster.system.getStatus().getCapacity() > 0, process)
        yield cluster
