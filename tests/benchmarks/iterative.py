"""Would multigrid CG beat the factorisation? Both solve the systems of the same adaptive runs.

CG starts from the previous solution and stops when its estimate of the algebraic error is ACCURACY
times η. One V-cycle preconditions it: down to the vertices, then to ever earlier vertices, with Galerkin
matrices and Jacobi smoothing. Run with one BLAS thread: python iterative.py [unknowns]
"""

import sys
import time
from unittest.mock import patch

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

import avemlib as av
from avemlib import linear, solver

ACCURACY, COARSEST = 0.01, 3000


def prolongations(space, free):
    """Linear interpolation from each level's free vertices to the level above."""
    mesh, k = space.mesh, space.degree
    count = len(mesh.points)
    if k > 1:
        ends, t = mesh.edges[mesh.child < 0].repeat(k - 1, axis=0), np.arange(1, k) / k
        weights = np.tile(np.column_stack([1 - t, t]).ravel(), len(ends) // (k - 1))
        inner = sp.csr_array((weights, ends.ravel(), 2 * np.arange(len(ends) + 1)), shape=(len(ends), count))
        matrix = sp.vstack([sp.eye_array(count, format="csr"), inner])[free]
        yield matrix[:, free := np.sort(free[free < count])]
    cut = np.flatnonzero(mesh.child >= 0)
    parents = np.zeros((count, 2), dtype=np.int32)
    parents[mesh.edges[mesh.child[cut], 1]] = mesh.edges[cut]
    while count > COARSEST:
        coarse = count // 4
        parents[:coarse] = np.arange(coarse)[:, None]
        halves = np.full(2 * count, 0.5), parents[:count].ravel().copy(), 2 * np.arange(count + 1)
        matrix = sp.csr_array(halves, shape=(count, count))
        parents[mesh.edges[mesh.child[cut], 1]] = mesh.edges[cut]
        while matrix.indices.max() >= coarse:
            matrix = matrix @ matrix
        yield matrix[free][:, free := np.sort(free[free < coarse])]
        count = coarse


def multigrid_cg(space, free, lower, right, x, tol):
    matrices, transfers = [sp.csr_array(lower + sp.tril(lower, -1).T)], list(prolongations(space, free))
    for up in transfers:
        matrices.append(up.T.tocsr() @ (matrices[-1] @ up))
    smoothers, coarsest = [1.6 / abs(matrix).sum(axis=1) for matrix in matrices], splu(matrices[-1].tocsc())

    def cycle(r, level=0):
        if level == len(transfers):
            return coarsest.solve(r)
        matrix, up, z = matrices[level], transfers[level], smoothers[level] * r
        z += up @ cycle(up.T @ (r - matrix @ z), level + 1)
        return z + smoothers[level] * (r - matrix @ z)

    r = right - matrices[0] @ x
    direction = cycle(r)
    size, steps = r @ direction, 0
    while size > tol**2 and steps < 200:
        image = matrices[0] @ direction
        x, r = x + (step := size / (direction @ image)) * direction, r - step * image
        z = cycle(r)
        direction, size, steps = z + (r @ z) / size * direction, r @ z, steps + 1
    return x, steps, matrices[0]


def compare(problem, degree, gamma, max_dofs):
    """Seconds of the loop, of its direct solves and of CG; CG's most steps and largest error over η."""
    seen, direct, iterative, most, worst, previous = {}, 0.0, 0.0, 0, 0.0, None

    def watched(name, function):
        def call(*args):
            start = time.perf_counter()
            result = function(*args)
            seen[name] = args, result, time.perf_counter() - start
            return result

        return patch.object(solver, name, call)

    with (
        watched("solve_definite", linear.solve_definite),
        watched("NodeSystem", solver.NodeSystem),
    ):
        loop, start = 0.0, time.perf_counter()
        for step in av.iterates(problem, degree=degree, gamma=gamma, max_dofs=max_dofs):
            loop += time.perf_counter() - start
            space, free, eta = (
                step.solution.space,
                seen["NodeSystem"][1].free,
                np.sqrt(step.estimate.eta2.sum()),
            )
            if len(free) > COARSEST:
                (lower, right, _), exact, seconds = seen["solve_definite"]
                # The first guess is off the clock, in CG's favour; the order is on it for both, as both gain.
                guess = previous(*space.nodes[free].T)
                start = time.perf_counter()
                x, steps, matrix = multigrid_cg(space, free, lower, right, guess, ACCURACY * eta)
                iterative, direct = iterative + time.perf_counter() - start, direct + seconds
                most, worst = (
                    max(most, steps),
                    max(worst, np.sqrt((x - exact) @ (matrix @ (x - exact))) / eta),
                )
            previous, start = step.solution, time.perf_counter()
    return loop, direct, iterative, most, worst


if __name__ == "__main__":
    max_dofs = int(sys.argv[1]) if sys.argv[1:] else 300_000
    columns = "loop, s", "its direct solves, s", "CG instead, s", "loop with CG", "most CG steps", "error / η"
    print("| problem | k | γ |", " | ".join(columns), "|")
    print("|---" * 9 + "|")
    for name, degree, gamma in [
        *(("l_shape", k, 1) for k in (1, 2, 3)),
        ("l_shape", 3, 30),
        ("kellogg", 2, 1),
    ]:
        problem = getattr(av.problems, name)().replace(exact=None, exact_gradient=None)
        loop, direct, iterative, most, worst = compare(problem, degree, gamma, max_dofs)
        times = f"{loop:.1f} | {direct:.1f} | {iterative:.1f} | {(loop - direct + iterative) / loop:.2f}"
        print(f"| {name} | {degree} | {gamma} | {times} | {most} | {worst:.3f} |", flush=True)
