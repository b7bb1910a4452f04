"""Adaptive P_k in NGSolve: residual estimator, Netgen's bisection, condensation, its sparse Cholesky."""

from functools import cache

import netgen.meshing as nm
import ngsolve as ng
import numpy as np
from common import THETA, doerfler, l_shape, serve


def netgen_mesh(points, triangles):
    mesh = nm.Mesh(dim=2)
    ids = [mesh.Add(nm.MeshPoint(nm.Pnt(x, y, 0))) for x, y in points]
    domain, wall = mesh.AddRegion("domain", dim=2), mesh.AddRegion("wall", dim=1)
    sides = {(t[i - 1], t[i]) for t in triangles.tolist() for i in range(3)}
    for triangle in triangles:
        mesh.Add(nm.Element2D(domain, [ids[i] for i in triangle]))
    for a, b in sorted(sides - {(b, a) for a, b in sides}):
        mesh.Add(nm.Element1D([ids[a], ids[b]], index=wall))
    return ng.Mesh(mesh)


@cache
def coefficients(case):
    """The data of a case of the suite, with common subexpressions shared, and compiled to machine code.

    If the compiler fails, so does the benchmark: without it NGSolve is several times slower.
    """
    import sympy as sp
    from suite import formulas, x, y

    points, triangles, given = formulas(case)
    A, u = given["A"], given["exact"]
    div_A = [A[0, j].diff(x) + A[1, j].diff(y) for j in range(2)]
    flat = {
        "A": A,
        "div_A": div_A,
        "c": given["c"],
        "f": given["f"],
        "u": u,
        "gradient": [u.diff(x), u.diff(y)],
    }
    functions = {name: getattr(ng, name) for name in ("sin", "cos", "exp", "atan", "atan2", "sqrt")}
    data = {"laplace": sp.eye(2) == A and given["c"] == 0, "source": given["f"] != 0}
    for name, formula in flat.items():
        entries = [entry.evalf() for entry in sp.flatten([formula])]
        values = ng.CF(tuple(sp.lambdify((x, y), entries, [functions], cse=True)(ng.x, ng.y)))
        values = values.Reshape((2, 2)) if name == "A" else values
        varies = any(entry.free_symbols for entry in entries)
        data[name] = values.Compile(realcompile=True, maxderiv=0, wait=True) if varies else values
    return points, triangles, data


def indicators(mesh, uh, k, data):
    """The residual estimator. For the suite it has the weights h / k, which suit a high degree."""

    def integrals(integrand, order):
        return ng.Integrate(integrand, mesh, order=order, element_wise=True).NumPy().copy()

    area, gradient, hesse = integrals(ng.CF(1), 0), ng.grad(uh), uh.Operator("hesse")
    jump, residual = gradient - gradient.Other(), data["f"] + ng.Trace(hesse)
    if not data["laplace"]:
        residual = data["f"] + data["div_A"] * gradient - data["c"] * uh + ng.InnerProduct(data["A"], hesse)
        jump = data["A"] * jump
    if "u" in data:
        volume = integrals(ng.Norm(residual) ** 2, 2 * k) / k
    else:
        volume = integrals(ng.Norm(residual) ** 2, 2 * k - 4) if k > 1 else area
    # One pass over the interior edges; a piecewise constant test function hands each jump to both sides.
    constants = ng.L2(mesh, order=0)
    one, w = constants.TnT()
    edges = ng.dx(skeleton=True, intrules={ng.SEGM: ng.IntegrationRule(ng.SEGM, 2 * k - 2)})
    form, jump = ng.BilinearForm(constants, nonassemble=True), jump * ng.specialcf.normal(2)
    form += (jump * jump * one * (w + w.Other())).Compile() * edges
    ones, jumps = ng.GridFunction(constants).vec, ng.GridFunction(constants).vec
    ones[:] = 1
    form.Apply(ones, jumps)
    return area * volume + np.sqrt(area) * jumps.FV().NumPy()


def solve(mesh, k, data):
    space, condense = ng.H1(mesh, order=k, dirichlet="wall"), k >= 3
    u, v = space.TnT()
    form = ng.grad(u) * ng.grad(v)
    if not data["laplace"]:
        form = (data["A"] * ng.grad(u)) * ng.grad(v) + data["c"] * u * v
    a = ng.BilinearForm(form * ng.dx, symmetric=True, condense=condense).Assemble()
    f = (ng.LinearForm(data["f"] * v * ng.dx) if data["source"] else ng.LinearForm(space)).Assemble()
    uh, inverse = ng.GridFunction(space), a.mat.Inverse(space.FreeDofs(condense), inverse="sparsecholesky")
    right = (f.vec + a.harmonic_extension_trans * f.vec).Evaluate() if condense else f.vec
    if "u" in data:
        uh.Set(data["u"], ng.BND)
        right.data -= a.mat * uh.vec
    uh.vec.data += inverse * right
    if condense:
        uh.vec.data += (a.harmonic_extension * uh.vec).Evaluate()
        uh.vec.data += a.inner_solve * f.vec
    return uh, ng.InnerProduct(f.vec, uh.vec)


def energy_error(mesh, uh, k, data):
    slope, gap = data["gradient"] - ng.grad(uh), data["u"] - uh
    density = (data["A"] * slope) * slope + data["c"] * gap * gap
    return ng.Integrate(density.Compile(), mesh, order=2 * k + 10) ** 0.5


def loop(clock, k, max_dofs=10**7, case=None, theta=THETA, target=None, give_up=np.inf):
    """To `max_dofs` unknowns; or to the error `target`, which is measured off the clock.

    Without a `case` of the suite it solves -Δu = 1 on the L-shape.
    """
    ng.SetNumThreads(1)
    ng.ngsglobals.msg_level = 0
    poisson = {"laplace": True, "source": True, "f": 1}
    points, triangles, data = coefficients(case) if case else (*l_shape(), poisson)
    mesh = netgen_mesh(points, triangles)
    while True:
        with clock():
            uh, load = solve(mesh, k, data)
            eta2 = indicators(mesh, uh, k, data)
        dofs, error = uh.space.FreeDofs().NumSet(), energy_error(mesh, uh, k, data) if target else np.nan
        clock.step(dofs, load, error)
        if dofs >= max_dofs or error <= (target or 0) or clock.seconds > give_up:
            return
        with clock():
            flags = np.zeros(mesh.ne, dtype=bool)
            flags[doerfler(eta2, theta)] = True
            mesh.ngmesh.Elements2D().NumPy()["refine"] = flags
            mesh.Refine()


if __name__ == "__main__":
    serve(loop)
