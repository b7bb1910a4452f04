"""A fault planted in a copy of the library must turn a notebook red, at one of its asserts."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FAULTS = {  # module, right, wrong, notebook
    "a wrong jump weight": ("vem/estimator", "= 0.5 * np.einsum(", "= np.einsum(", "06_estimator"),
    "a wrong index rule": ("vem/space", "== level) | (index", "== level) & (index", "04_global_index"),
    "a dropped Ψ": (
        "vem/estimator",
        "return self.psi2_A + self.psi2_c",
        "return 0 * self.psi2_A",
        "07_error_bounds",
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_notebook_notices(fault, tmp_path):
    module, right, wrong, notebook = FAULTS[fault]
    shutil.copytree(ROOT / "avemlib", tmp_path / "avemlib")
    shutil.copy(ROOT / "notebooks" / f"{notebook}.ipynb", tmp_path)
    file = tmp_path / "avemlib" / f"{module}.py"
    source = file.read_text(encoding="utf-8")
    assert source.count(right) == 1
    file.write_text(source.replace(right, wrong), encoding="utf-8")
    command = [sys.executable, "-m", "pytest", "--nbval-lax", "--nbval-current-env", f"{notebook}.ipynb"]
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 1 and "AssertionError" in done.stdout, done.stdout
