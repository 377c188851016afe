import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.processes import QUICK_JVM
from tests.support import ROOT

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("name", sorted(path.name for path in Path(__file__).parent.glob("*_release.py")))
def test_a_program_written_for_an_earlier_release_runs_unchanged(tmp_path, name):
    ours = {"PYTHONPATH": str(ROOT), "PYSPARK_PYTHON": sys.executable, "SPARK_LOCAL_IP": "127.0.0.1"}
    environment = os.environ | ours | QUICK_JVM
    program = [sys.executable, Path(__file__).with_name(name)]
    answer = subprocess.run(program, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert answer.returncode == 0, answer.stderr[-3000:]
