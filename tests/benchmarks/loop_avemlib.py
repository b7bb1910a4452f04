"""avemlib's `galerkin`, as users call it, with a stopwatch round its phases."""

from unittest.mock import patch

from common import THETA, first_mesh, formulas, serve

import avemlib as av
from avemlib import adapt, solver


def loop(clock, case, degree, max_dofs, with_errors):
    mesh = av.Mesh(*first_mesh(case))
    if case == "a":
        problem = av.Problem(mesh, f=1)
    else:
        data = formulas()[1]
        problem = av.Problem(mesh, data["A"], data["c"], data["f"], exact=data["u"] if with_errors else None)

    def timed(module, name, phase):
        def call(*args, function=getattr(module, name)):  # noqa: B008
            with clock(phase):
                return function(*args)

        return patch.object(module, name, call)

    def true_error(solution, projected=av.Solution.error):
        with patch.object(av.Solution, "error", projected):
            return av.theory.Reconstruction(solution).error()

    with (
        timed(solver, "solve_definite", "solve"),
        timed(adapt, "estimate", "estimate"),
        timed(adapt, "mark", "refine"),
        timed(adapt, "refine", "refine"),
        patch.object(av.Solution, "error", true_error),
    ):
        history = av.galerkin(problem, degree=degree, max_dofs=max_dofs, theta=THETA, progress=False).history
    clock.phases["assemble"] = history["seconds"][-1] - sum(clock.phases.values())  # all the rest
    columns = (history[key].tolist() for key in ("n_dofs", "seconds", "load", "error"))
    clock.steps = [dict(zip(("dofs", "seconds", "load", "error"), row)) for row in zip(*columns)]


if __name__ == "__main__":
    serve(loop)
