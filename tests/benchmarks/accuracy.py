"""`solve_to` on all the cases of `tests/accuracy_cases.py`; the tests leave out the slow ones."""

import sys
from pathlib import Path

import numpy as np
from common import table

import avemlib as av

sys.path.append(str(Path(__file__).parents[1]))
from accuracy_cases import CASES, held_to_its_word  # noqa: E402


def main():
    rows = []
    for rtol in 1e-2, 1e-4:
        runs = [av.solve_to(case(), rtol, progress=False) for case in CASES.values()]
        errors = np.array([held_to_its_word(run, rtol) for run in runs])
        large = np.array([run.solution.n_dofs >= 3000 for run in runs])
        over = np.array([run.relative_error for run in runs]) / errors
        spread = f"{over.min():.1f}, {np.median(over):.1f}, {over.max():.1f}"
        rows.append(
            [f"{rtol:.0e}", f"{errors.max() / rtol:.2f}", f"{errors[large].min() / rtol:.2f}", spread]
        )
    header = [
        "rtol",
        "largest error / rtol",
        "least, from 3,000 unknowns on",
        "estimate / error: least, median, largest",
    ]
    table(f"The accuracy of `solve_to` on {len(CASES)} problems", header, rows)


if __name__ == "__main__":
    main()
