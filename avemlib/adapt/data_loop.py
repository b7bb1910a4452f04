"""DATA (§1): refine until A, c and f are close to piecewise polynomials. The norms are our choice."""

from collections.abc import Generator

import numpy as np

from ..mesh import Mesh
from ..problem import Problem
from ..support import Floats, Ints, point_text
from ..vem.boundary import Boundary
from ..vem.data.fitting import Data, project
from ..vem.data.sampling import SAMPLES, THOROUGH, sample
from ..vem.space import admissible
from .accuracy.floating_point import too_small
from .marking import mark
from .runs.recording import Row
from .settings import Settings

PATIENCE = 22  # rounds of DATA in which the max norm of A - Â must fall by a third


def data_errors(problem: Problem, data: Data, norm: float = np.inf) -> Floats:
    """(3, n_elements): ‖A - Â‖, ‖h (c - ĉ)‖_∞ and ‖h (f - f̂)‖_2 on each element.

    A is measured by its largest entry, in the max norm or in the L^norm mean over the domain.
    """
    mesh, errors = data.mesh, np.zeros((3, data.mesh.n_elements))
    for row, datum, coefficients in (0, problem.A, data.A), (1, problem.c, data.c):
        for at in () if datum.is_constant else sample(datum, mesh, data.degree, samples=data.samples):
            misfit, q = np.abs(at.values - at.of(coefficients)).max(axis=0), (norm, np.inf)[row]
            errors[row, at.elements] = (
                misfit.max(axis=0) if q == np.inf else (at.weights @ misfit**q) ** (1 / q)
            )
    errors[0] *= (mesh.areas / mesh.areas.sum()) ** (1 / norm)
    errors[1] *= np.sqrt(mesh.areas)
    if data.dropped and "f" in data.dropped:
        errors[2] = np.sqrt(data.dropped["f"][0, 0])
    return errors


def _greedy(errors: Floats, norm: float, tol: float) -> tuple[float, Ints]:
    """The global norm of local errors and, unless it is within `tol`, the worst elements."""
    if norm == np.inf or not errors.any():
        return errors.max(), np.flatnonzero(errors > max(tol, errors.max() / 2))
    shares = (errors / errors.max()) ** norm
    total = errors.max() * shares.sum() ** (1 / norm)
    # Half of the sum in each round, and in the last no more than it takes.
    return total, mark(shares, min(0.5, 1.05 - (tol / total) ** norm)) if total > tol else np.arange(0)


def data_steps(
    problem: Problem, mesh: Mesh, settings: Settings, tol: float, epsilon: float
) -> Generator[tuple[None, Row], None, tuple[Data, str]]:
    """DATA: bisect until each datum is within tol / 3. Returns the data, and why that failed, if it did."""
    k, samples, known, worst = settings.degree, SAMPLES, None, []
    space = admissible(mesh, k, settings.max_index)
    while True:
        data = known = project(problem, space.mesh, k, known, samples)
        errors = data_errors(problem, data, settings.data_norm)
        totals, parts = zip(*map(_greedy, errors, (settings.data_norm, np.inf, 2), [tol / 3] * 3))
        marked = np.unique(np.concatenate(parts))
        # In the last round: is there something that the samples have missed?
        if not len(marked) and samples < THOROUGH and epsilon <= (settings.tol or 0):
            samples, known = THOROUGH, None
            continue
        samples = SAMPLES
        n_dofs = (
            space.n_nodes + space.n_moments * space.mesh.n_elements - Boundary(problem, space).fixed.sum()
        )
        row = {"n_dofs": n_dofs, "n_elements": space.mesh.n_elements, "max_index": space.max_index}
        yield (
            None,
            row | {"n_marked": len(marked), "module": "DATA", "epsilon": epsilon, "data_error": max(totals)},
        )
        if not len(marked):
            return data, ""

        worst += [totals[0]] * (settings.data_norm == np.inf and len(parts[0]) > 0)
        failure = too_small(space.mesh, marked)
        if n_dofs >= settings.max_dofs:
            failure = f"reached max_dofs = {settings.max_dofs:,}"
        if len(worst) > (wait := PATIENCE // (2 if failure else 1)) and worst[-1] > worst[-1 - wait] / 1.5:
            where = point_text(space.mesh.centroids(errors[0].argmax()))
            failure = (
                f"A seems to jump inside the elements near {where}, so its error does not shrink "
                "in the max norm. Fit the mesh to the jump, or pass data_norm=2"
            )
        if failure:
            return data, f"DATA stopped at the error {max(totals):.3g}, above {tol / 3:.3g}: {failure}"
        space = admissible(space.mesh.bisect(marked), k, settings.max_index)
