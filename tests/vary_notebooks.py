"""Run a lesson as a reader would who has changed its case: without the pins, and with other parameters.

    python tests/vary_notebooks.py notebooks/06_estimator.ipynb "k = 3" "problem = av.problems.sine()"

Each argument is one run, in which it follows the cell tagged "parameters". Nothing is stored.
"""

import os
import subprocess
import sys
from pathlib import Path

import nbformat


def script(path, change=""):
    """The code of a notebook, with `change` after its parameters."""
    cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    return "from IPython.display import display\n" + "\n".join(
        cell.source + f"\n{change}" * ("parameters" in cell.metadata.get("tags", [])) for cell in cells
    )


def run_changed(path, change):
    """The finished process."""
    environment = os.environ | {"AVEMLIB_PINS": "0", "MPLBACKEND": "agg", "PYTHONUTF8": "1"}
    options = {"cwd": Path(path).parent, "env": environment, "capture_output": True, "encoding": "utf-8"}
    return subprocess.run([sys.executable, "-"], input=script(path, change), **options)


if __name__ == "__main__":
    for change in sys.argv[2:]:
        done = run_changed(sys.argv[1], change)
        print(f"{change}:", done.stderr[-600:] if done.returncode else "runs to its end")
