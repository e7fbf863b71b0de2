import os
import subprocess
import sys

KERNEL = """
from pathlib import Path
from cpmodels.core.compiling import Kernels
KERNELS = Kernels([Path(__file__)], {})
@KERNELS.entry
def twice(number: int) -> int:
    return 2 * number
"""
USER = """
from cpmodels.core.clock import Clock
from own_kernel import KERNELS, twice
assert not KERNELS.are_ready(Clock(60)) and not twice.signatures
assert KERNELS.are_ready(Clock(60), wait=True)
print(twice(21), sum(twice.stats.cache_hits.values()))
"""


def test_another_process_compiles_and_this_one_loads(tmp_path):
    (tmp_path / "own_kernel.py").write_text(KERNEL)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    done = subprocess.run([sys.executable, "-c", USER], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("42 1\n", "")
