"""The committed code, installed outside the checkout, on the oldest and the newest Python that it claims."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import QUICK, ROOT, assert_same_tables

pytestmark = pytest.mark.slow


def python_of(version):
    for python in (*Path.home().glob(f".pyenv/versions/{version}.*/bin/python"), shutil.which(f"python{version}")):
        if python and subprocess.run([python, "-V"], capture_output=True).returncode == 0:
            return python
    return pytest.skip(f"Python {version} is neither on the PATH nor among pyenv's")


@pytest.mark.parametrize("version", ["3.11", "3.13"])
def test_from_a_wheel_and_from_a_git_url(cohort, studied, tmp_path, version):
    def call(*arguments):
        environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
        subprocess.run(list(map(str, arguments)), cwd=tmp_path, env=environment, check=True)

    call(python_of(version), "-m", "venv", "venv")
    call("git", "clone", "--quiet", ROOT, "clone")
    call(sys.executable, "-m", "build", "--wheel", "--outdir", "wheels", "clone")
    shutil.rmtree(tmp_path / "clone")
    install = ["venv/bin/pip", "install", "--quiet", "--no-compile", "--constraint", ROOT / "constraints.txt"]

    call(*install, next(tmp_path.glob("wheels/*.whl")))
    call("venv/bin/compmech", "run", *cohort.options, "--output", "wheel", "--set", "output.report=true")
    assert_same_tables(tmp_path / "wheel", studied)
    assert (tmp_path / "wheel/reports/report.html").exists()
    assert list(tmp_path.glob("venv/lib/*/site-packages/compmech/py.typed"))

    call("venv/bin/pip", "uninstall", "--quiet", "--yes", "compmech-spark")
    call(*install, f"git+{ROOT.as_uri()}")
    call("venv/bin/compmech", "run", *cohort.options, "--output", "git", *QUICK)
    assert_same_tables(tmp_path / "git", studied, ["users", "activity"])
    shutil.rmtree(tmp_path / "venv")
