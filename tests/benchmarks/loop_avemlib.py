"""avemlib's `galerkin`, as users call it, with a stopwatch round its phases."""

from unittest.mock import patch

from common import THETA, first_mesh, formulas, serve

import avemlib as av
from avemlib.adapt import galerkin_loop
from avemlib.vem.sparse import cholesky


def errors(clock, problem, target, **settings):
    """The true error, of the reconstructed u_T, and that of its projections; far from the target, seldom."""
    last, error = 0, float("inf")
    for step in av.iterates(problem, **settings):
        if step.solution.n_dofs > 1.5 * last or error < 2.5 * target:
            last, error = step.solution.n_dofs, av.theory.Reconstruction(step.solution).error()
            clock.step(last, step.solution.load, error=error, projected=step.solution.error())
            if error <= target:
                return


def loop(clock, case, k, max_dofs, target, gamma=1):
    problem = av.Problem(av.Mesh(*first_mesh(case)), f=1)
    settings = {"degree": k, "max_dofs": max_dofs, "theta": THETA, "gamma": gamma}
    if case == "b":
        data = formulas()[1]
        problem = problem.replace(A=data["A"], c=data["c"], f=data["f"])
    if target is not None:
        return errors(clock, problem.replace(exact=data["u"]), target, **settings)

    def timed(module, name, phase):
        function = getattr(module, name)

        def call(*args):
            with clock(phase):
                return function(*args)

        return patch.object(module, name, call)

    with (
        timed(cholesky, "_cholmod", "solve"),
        timed(cholesky, "superlu", "solve"),
        timed(galerkin_loop, "estimate", "estimate"),
        timed(galerkin_loop, "mark", "refine"),
        timed(galerkin_loop, "refine", "refine"),
    ):
        history = av.galerkin(problem, progress=False, **settings).history
    clock.phases["assemble"] = history["seconds"][-1] - sum(clock.phases.values())  # all the rest
    columns = (history[key].tolist() for key in ("n_dofs", "seconds", "load"))
    clock.steps = [dict(zip(("dofs", "seconds", "load"), row)) for row in zip(*columns)]


if __name__ == "__main__":
    serve(loop)
