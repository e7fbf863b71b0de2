"""Where the tests find their files, and which outside programs they can count on."""

import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
SHARED = ROOT.parent / "shared"

NO_SKIPS = bool(os.environ.get("CPMODELS_NO_SKIPS"))  # a missing program then fails its tests
SKIP_MINIZINC = not shutil.which("minizinc") and not NO_SKIPS
needs_minizinc = pytest.mark.skipif(SKIP_MINIZINC, reason="MiniZinc is not installed")
