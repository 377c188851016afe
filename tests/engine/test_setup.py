"""How local Spark is set up, and which Java it is refused."""

import contextlib
import os
from types import SimpleNamespace

import pytest

from compmech import InputError, system
from compmech.engine.classic import local_settings
from compmech.engine.java import check_java

GIB = 2**30


@pytest.mark.parametrize(
    ("membership", "files", "expected"),
    [
        ("0::/", {"cpu.max": "max 100000", "memory.max": "max"}, ("local[16]", "32768m")),
        ("0::/", {"cpu.max": "250000 100000", "memory.max": 8 * GIB}, ("local[3]", "4096m")),
        ("0::/job/step", {"job/memory.max": 2 * GIB, "job/step/memory.max": "max"}, ("local[2]", "1024m")),
        ("0::/", {"memory.max": GIB // 2}, ("local[1]", "512m")),
        (
            "4:cpu,cpuacct:/docker/1\n3:memory:/docker/1",
            {
                "cpu,cpuacct/cpu.cfs_quota_us": 200000,
                "cpu,cpuacct/cpu.cfs_period_us": 100000,
                "memory/memory.limit_in_bytes": 2**63 - 4096,
            },
            ("local[2]", "4096m"),
        ),
        ("4:cpu:/", {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000}, ("local[16]", "32768m")),
    ],
)
def test_a_containers_limits_are_respected(tmp_path, monkeypatch, membership, files, expected):
    for name, content in {**files, "own": membership}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")
    monkeypatch.setattr(system, "_CGROUPS", tmp_path)
    monkeypatch.setattr(system, "_OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)
    monkeypatch.setattr(system.psutil, "virtual_memory", lambda: SimpleNamespace(total=128 * GIB))
    settings = local_settings()
    assert (settings["spark.master"], settings["spark.driver.memory"]) == expected


def test_local_spark_asks_for_a_secret(spark):
    security = spark.sparkContext._jsc.sc().env().securityManager()
    assert security.isAuthenticationEnabled()
    assert len(security.getSecretKey()) >= 32


@pytest.mark.parametrize(
    ("java", "spark_version", "message"),
    [("11.0.2", "4.2.1", "17 or later"), ("21.0.1", "3.5.10", "needs JDK 17"), ("21.0.1", "4.2.1", None)],
)
def test_a_java_on_which_spark_would_fail_is_refused(tmp_path, monkeypatch, java, spark_version, message):
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/java").write_text(f"#!/bin/sh\necho 'openjdk version \"{java}\"' >&2\n")
    (tmp_path / "bin/java").chmod(0o755)
    monkeypatch.setenv("JAVA_HOME", str(tmp_path))
    with pytest.raises(InputError, match=message) if message else contextlib.nullcontext():
        check_java(spark_version)
