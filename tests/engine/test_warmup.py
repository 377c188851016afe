import os
import subprocess
import sys

import pytest

STUDY = """
import numpy as np
from compmech import study_user
active = np.repeat(np.random.default_rng(1).random((70, 39)) < 0.1, 2, axis=1)
assert len(study_user(active, np.roll(active, -1)).machines) == 3
"""


@pytest.mark.slow
def test_after_the_warm_up_a_study_compiles_nothing(tmp_path):
    def compiled_after(*arguments):
        subprocess.run([sys.executable, *arguments], env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}, check=True)
        return {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.nbc")}

    warmed = compiled_after("-m", "compmech.engine.warmup")
    assert warmed
    assert compiled_after("-c", STUDY) == warmed
