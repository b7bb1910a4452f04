"""avemlib as users call it: `galerkin` on the L-shape, and `solve_to` on a case of the suite."""

from common import THETA, l_shape, serve

import avemlib as av
from avemlib.vem.answers.error import error2


def loop(clock, k=None, max_dofs=10**6, case=None, rtol=None, measure=False):
    """Only the last step is recorded. Its error, if asked for, is measured off the clock."""
    if case is None:
        problem = av.Problem(av.Mesh(*l_shape()), f=1)
        with clock():
            run = av.galerkin(problem, degree=k, max_dofs=max_dofs, theta=THETA, progress=False)
    else:
        from suite import problem_of

        problem = problem_of(case).replace(exact=None)  # a new one: its data have not been surveyed yet
        with clock():
            run = av.solve_to(problem, rtol, max_dofs=max_dofs, progress=False)
    u, error = run.solution, float("nan")
    if measure:
        error = error2(problem_of(case), run.mesh, u.gradient_coefficients, u.coefficients) ** 0.5
    clock.step(u.n_dofs, u.load, error)


if __name__ == "__main__":
    serve(loop)
