"""A JVM with Hadoop's file systems in it: the Spark driver's, or a small one that a Python worker starts for itself.

An executor's own JVM is closed to its Python workers, and Spark can hand them a file only whole or by lines.
"""

import contextlib
import functools
import glob
import os
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

from py4j.java_gateway import GatewayParameters, JavaGateway, launch_gateway
from pyspark import SparkFiles, TaskContext
from pyspark.sql import SparkSession

from compmech.engine.java import find_java, spark_home
from compmech.paths import displayed

_JVM_OPTIONS = ["-Xmx192m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1"]


class Setup(NamedTuple):
    """What the driver's JVM knows, for another to do as it does."""

    settings: bytes = b""
    credentials: bytes = b""
    user: str | None = None
    class_path: tuple[str, ...] = ()


class Gateway:
    def __init__(self, java: Any, settings: Any) -> None:
        self.java, self.jvm, self.settings = java, java.jvm, settings

    def download(self, stream: Any, size: int) -> bytes:
        """Through a temporary file, since Py4J converts an array of bytes one byte at a time."""
        with tempfile.TemporaryDirectory(prefix="compmech-") as folder:
            chunk = Path(folder, "chunk")
            with contextlib.closing(self.jvm.java.io.FileOutputStream(str(chunk))) as target:
                self.jvm.org.apache.commons.io.IOUtils.copyLarge(stream, target, 0, size)
            return chunk.read_bytes()


def _serialized(jvm: Any, writable: Any) -> bytes:
    buffer = jvm.java.io.ByteArrayOutputStream()
    writable.write(jvm.java.io.DataOutputStream(buffer))
    return bytes(buffer.toByteArray())


def _filled(jvm: Any, writable: Any, serialized: bytes) -> Any:
    if serialized:
        writable.readFields(jvm.java.io.DataInputStream(jvm.java.io.ByteArrayInputStream(serialized)))
    return writable


def of_driver(spark: SparkSession) -> tuple[Gateway, Setup]:
    context = spark.sparkContext
    gateway = Gateway(context._gateway, context._jsc.hadoopConfiguration())
    user = gateway.jvm.org.apache.hadoop.security.UserGroupInformation.getCurrentUser()
    added = context.getConf().get("spark.repl.local.jars", "").split(",")  # by --jars and --packages
    class_path = gateway.jvm.java.lang.System.getProperty("java.class.path").split(os.pathsep)
    return gateway, Setup(
        _serialized(gateway.jvm, gateway.settings),
        _serialized(gateway.jvm, user.getCredentials()),
        user.getShortUserName(),
        (*class_path, *(displayed(jar) for jar in added)),
    )


def _class_path(setup: Setup) -> list[str]:
    """Wherever a kind of cluster puts Spark's jars and the job's. Java passes over what is not there."""
    named = (os.environ.get(name, "") for name in ("HADOOP_CONF_DIR", "CLASSPATH", "SPARK_DIST_CLASSPATH"))
    shipped = [f"{SparkFiles.getRootDirectory()}/*"] if TaskContext.get() else []
    entries = [*os.pathsep.join(named).split(os.pathsep), f"{spark_home()}/jars/*", *shipped, *setup.class_path]
    return [entry for entry in entries if entry]


@functools.lru_cache(maxsize=1)
def of_this_process(setup: Setup) -> Gateway:
    """It listens on loopback, asks for a token, and ends with this process."""
    class_path = _class_path(setup)
    py4j_jar = next(jar for entry in class_path for jar in glob.glob(entry) if "py4j" in os.path.basename(jar))
    port, token, process = launch_gateway(
        jarpath=py4j_jar,
        classpath=os.pathsep.join(class_path),
        javaopts=[*_JVM_OPTIONS, *([f"-DHADOOP_USER_NAME={setup.user}"] if setup.user else [])],
        java_path=find_java(),
        die_on_exit=True,
        enable_auth=True,
        return_proc=True,
    )
    java = JavaGateway(gateway_parameters=GatewayParameters(port=port, auth_token=token), java_process=process)
    hadoop = java.jvm.org.apache.hadoop
    settings, users = (
        _filled(java.jvm, hadoop.conf.Configuration(), setup.settings),
        hadoop.security.UserGroupInformation,
    )
    users.setConfiguration(settings)
    users.getCurrentUser().addCredentials(_filled(java.jvm, hadoop.security.Credentials(), setup.credentials))
    return Gateway(java, settings)
