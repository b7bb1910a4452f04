"""A fault planted in a copy of the library must turn a notebook red, at one of its own asserts."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FAULTS = {  # module of avemlib.vem, right, wrong, notebook
    "the elliptic projector has a wrong metric": ("element", "[1.0, 0.0, 1.0]", "[1.0, 0.0, 1.1]", "02"),
    "the L2 projector has wrong low moments": ("element", "Z[: self.n_moments] = 0", "pass", "02"),
    "the index follows the lower neighbour": ("space", "== level) | (", "== level) & (", "04"),
    "the jumps lack their half": ("estimator", "0.5 * np.einsum(", "np.einsum(", "06"),
    "psi lacks its reaction": ("estimator", "self.psi2_A + self.psi2_c", "self.psi2_A", "06"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_notebook_notices(fault, tmp_path):
    module, right, wrong, number = FAULTS[fault]
    shutil.copytree(ROOT / "avemlib", tmp_path / "avemlib")
    file = tmp_path / "avemlib" / "vem" / f"{module}.py"
    source = file.read_text(encoding="utf-8")
    assert source.count(right) == 1, f"{module}.py has changed: plant this fault anew"
    file.write_text(source.replace(right, wrong), encoding="utf-8")

    # As a script the cells need no kernel, and stop at the first failure.
    (notebook,) = (ROOT / "notebooks").glob(f"{number}_*.ipynb")
    cells = json.loads(notebook.read_text(encoding="utf-8"))["cells"]
    code = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    (tmp_path / "cells.py").write_text(code, encoding="utf-8")
    environment = os.environ | {"PYTHONPATH": str(tmp_path), "PYTHONUTF8": "1", "NO_COLOR": "1"}
    done = subprocess.run(
        [sys.executable, "cells.py"], cwd=tmp_path, env=environment, capture_output=True, encoding="utf-8"
    )
    last_frame = done.stderr.rpartition('File "')[2]
    assert "cells.py" in last_frame and "AssertionError" in last_frame, done.stderr
