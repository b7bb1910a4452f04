"""`solve_to` and `hp` on all the cases of `tests/accuracy_cases.py`; the tests leave out the slow ones."""

import sys
from itertools import product
from pathlib import Path

import numpy as np
from common import table

sys.path.append(str(Path(__file__).parents[1]))
from accuracy_cases import CASES, LOOPS, NOT_FOR_HP, held_to_its_word  # noqa: E402


def main():
    rows = []
    for loop, rtol in product(LOOPS, (1e-2, 1e-4)):
        names = [name for name in CASES if loop != "hp" or name not in NOT_FOR_HP]
        runs = [LOOPS[loop](CASES[name](), rtol, progress=False) for name in names]
        errors = np.array([held_to_its_word(run, rtol) for run in runs])
        large = np.array([run.solution.n_dofs >= 3000 for run in runs])
        over = np.array([run.relative_error for run in runs]) / errors
        spread = f"{over.min():.1f}, {np.median(over):.1f}, {over.max():.1f}"
        rows.append(
            [
                f"`{loop}`",
                len(names),
                f"{rtol:.0e}",
                f"{errors.max() / rtol:.2f}",
                f"{errors[large].min() / rtol:.2f}",
                spread,
            ]
        )
    header = [
        "loop",
        "problems",
        "rtol",
        "largest error / rtol",
        "least, from 3,000 unknowns on",
        "estimate / error: least, median, largest",
    ]
    table("The accuracy that is promised", header, rows)


if __name__ == "__main__":
    main()
