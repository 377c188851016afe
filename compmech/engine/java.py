"""Finding Java, and refusing the versions on which Spark would fail later and less clearly."""

import importlib.util
import os
import re
import shutil
import subprocess
from pathlib import Path

from compmech.errors import InputError
from compmech.system import IS_WINDOWS

_REMEDY = (
    "Install one with `sudo apt-get install openjdk-17-jdk-headless` (Debian, Ubuntu) or `brew install openjdk@17` "
    "(macOS), or point JAVA_HOME at one. For local files, `--engine sail` needs no Java."
)


def is_submitted() -> bool:
    """Whether spark-submit started this process, and so a JVM is already there."""
    return "PYSPARK_GATEWAY_PORT" in os.environ


def find_java() -> str:
    home = os.environ.get("JAVA_HOME")
    java = shutil.which(os.path.join(home, "bin", "java") if home else "java")
    if java is None:
        where = f"JAVA_HOME is {home}, which has none" if home else "none is on the PATH"
        raise InputError(f"Spark needs Java, a JDK 17 or later, but {where}. {_REMEDY}")
    return java


def spark_home() -> Path:
    if home := os.environ.get("SPARK_HOME"):
        return Path(home)
    package = importlib.util.find_spec("pyspark")
    assert package and package.origin
    return Path(package.origin).parent


def has_jars() -> bool:
    """A Spark Connect client has none."""
    return bool(importlib.util.find_spec("pyspark")) and (spark_home() / "jars").is_dir()


def check_local_spark() -> None:
    if not has_jars():
        raise InputError(
            "This PySpark is only a client of Spark Connect. Give --remote, start a session before you call compmech, "
            "or use `--engine sail`."
        )
    if IS_WINDOWS and "HADOOP_HOME" not in os.environ:
        raise InputError("On Windows, Spark cannot write files without Hadoop's winutils. Use `--engine sail`.")
    find_java()


def check_java(spark_version: str) -> None:
    java = find_java()
    answer = subprocess.run([java, "-version"], capture_output=True, text=True, errors="replace")
    version = re.search(r'version "(\d+)', answer.stderr + answer.stdout)
    if answer.returncode or not version or int(version[1]) < 17:
        raise InputError(f"Spark needs Java, a JDK 17 or later, but {java} is older or does not start. {_REMEDY}")
    if spark_version.startswith("3.") and int(version[1]) > 17:  # its Arrow library fails from JDK 21 on
        raise InputError(
            f"Spark {spark_version} needs JDK 17, but {java} is version {version[1]}. "
            "Point JAVA_HOME at a JDK 17, or upgrade with `pip install 'pyspark>=4'`."
        )
