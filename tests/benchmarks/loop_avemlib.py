"""avemlib as users call it: `galerkin` on case (a), and `solve_to` on case (b)."""

from functools import cache

from common import THETA, first_mesh, formulas, serve

import avemlib as av
from avemlib.vem.answers.error import error2

data_of_b = cache(lambda: formulas()[1])


def problem_of(case):
    """A new problem each time, so that nothing is known of it from an earlier run."""
    data = {name: data_of_b()[name] for name in ("A", "c", "f")} if case == "b" else {"f": 1}
    return av.Problem(av.Mesh(*first_mesh(case)), **data)


def loop(clock, case, k, max_dofs=10**6, rtol=None, measure=False):
    """Only the last step is recorded. Its error, if asked for, is measured off the clock."""
    problem, error = problem_of(case), float("nan")
    with clock():
        if rtol:
            run = av.solve_to(problem, rtol, degree=k, max_dofs=max_dofs, progress=False)
        else:
            run = av.galerkin(problem, degree=k, max_dofs=max_dofs, theta=THETA, progress=False)
    if measure:
        solution, exact = run.solution, problem.replace(exact=data_of_b()["u"])
        error = error2(exact, run.mesh, solution.gradient_coefficients, solution.coefficients) ** 0.5
    clock.step(run.solution.n_dofs, run.solution.load, error)


if __name__ == "__main__":
    serve(loop)
