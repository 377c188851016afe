"""The committed code, installed outside the checkout."""

import subprocess
import sys

import pytest

from tests.support import ROOT, assert_same_tables

pytestmark = pytest.mark.slow


def test_from_a_wheel_and_from_a_git_url(cohort, studied, tmp_path):
    def call(*arguments):
        subprocess.run(list(map(str, arguments)), cwd=tmp_path, check=True)

    call("git", "clone", "--quiet", ROOT, "clone")
    call(sys.executable, "-m", "build", "--wheel", "--outdir", "wheels", "clone")
    call(sys.executable, "-m", "venv", "venv")
    for name, source in (("wheel", next(tmp_path.glob("wheels/*.whl"))), ("git", f"git+{ROOT.as_uri()}")):
        call("venv/bin/pip", "uninstall", "--quiet", "--yes", "compmech-spark")
        call("venv/bin/pip", "install", "--quiet", "--constraint", ROOT / "constraints.txt", source)
        call("venv/bin/compmech", "run", *cohort.options, "--output", name, "--set", "output.report=true")
        assert_same_tables(tmp_path / name, studied)
        assert (tmp_path / name / "reports/report.html").exists()
    assert list(tmp_path.glob("venv/lib/*/site-packages/compmech/py.typed"))
