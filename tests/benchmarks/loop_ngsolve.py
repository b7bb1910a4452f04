"""Adaptive P_k in NGSolve: residual estimator, Netgen's bisection, condensation, its sparse Cholesky."""

from functools import cache

import netgen.meshing as nm
import ngsolve as ng
import numpy as np
from common import doerfler, first_mesh, formulas, serve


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
def coefficients():
    """The data of case (b), with common subexpressions shared, and compiled to machine code if possible."""
    import sympy

    symbols, data = formulas()
    functions = {name: getattr(ng, name) for name in ("sin", "cos", "exp", "atan2")}
    result = {}
    for name, formula in data.items():
        flat = sympy.flatten([formula])
        values = ng.CF(tuple(sympy.lambdify(symbols, flat, [functions], cse=True)(ng.x, ng.y)))
        values = values.Reshape((2, 2)) if name == "A" else values
        try:
            result[name] = values.Compile(realcompile=True, maxderiv=0, wait=True)
        except Exception:  # no C++ compiler
            result[name] = values.Compile()
    return result


def indicators(mesh, uh, k, data):
    def integrals(integrand, order):
        return ng.Integrate(integrand, mesh, order=order, element_wise=True).NumPy().copy()

    area, gradient, normal = integrals(ng.CF(1), 0), ng.grad(uh), ng.specialcf.normal(2)
    jump = gradient - gradient.Other()
    if data:
        residual = data["f"] + data["div_A"] * gradient - data["c"] * uh
        residual += ng.InnerProduct(data["A"], uh.Operator("hesse")) if k > 1 else 0
        volume, jump = integrals(ng.Norm(residual) ** 2, 2 * k - 2), data["A"] * jump
    else:
        volume = integrals(ng.Norm(1 + ng.Trace(uh.Operator("hesse"))) ** 2, 2 * k - 4) if k > 1 else area
    # One pass over the interior edges; a piecewise constant test function hands each jump to both sides.
    constants = ng.L2(mesh, order=0)
    one, w = constants.TnT()
    edges = ng.dx(skeleton=True, intrules={ng.SEGM: ng.IntegrationRule(ng.SEGM, 2 * k - 2)})
    form, jump = ng.BilinearForm(constants, nonassemble=True), jump * normal
    form += (jump * jump * one * (w + w.Other())).Compile() * edges
    ones, jumps = ng.GridFunction(constants).vec, ng.GridFunction(constants).vec
    ones[:] = 1
    form.Apply(ones, jumps)
    return area * volume + np.sqrt(area) * jumps.FV().NumPy()


def solve(mesh, k, data):
    space, condense = ng.H1(mesh, order=k, dirichlet="wall"), k >= 3
    u, v = space.TnT()
    form = (data["A"] * ng.grad(u)) * ng.grad(v) + data["c"] * u * v if data else ng.grad(u) * ng.grad(v)
    a = ng.BilinearForm(form * ng.dx, symmetric=True, condense=condense).Assemble()
    f = ng.LinearForm((data["f"] * v if data else v) * ng.dx).Assemble()
    uh, inverse = ng.GridFunction(space), a.mat.Inverse(space.FreeDofs(condense), inverse="sparsecholesky")
    if condense:
        uh.vec.data = inverse * (f.vec + a.harmonic_extension_trans * f.vec).Evaluate()
        uh.vec.data += a.harmonic_extension * uh.vec
        uh.vec.data += a.inner_solve * f.vec
    else:
        uh.vec.data = inverse * f.vec
    return uh, ng.InnerProduct(f.vec, uh.vec)


def energy_error(mesh, uh, k, data):
    slope, gap = data["gradient"] - ng.grad(uh), data["u"] - uh
    density = (data["A"] * slope) * slope + data["c"] * gap * gap
    return ng.Integrate(density.Compile(), mesh, order=2 * k + 8) ** 0.5


def refine(mesh, marked, times):
    """Netgen's refinement of the marked elements; then, perhaps, of those that have come out of them."""
    flags = np.zeros(mesh.ne, dtype=bool)
    flags[marked] = True
    for last in [False] * (times - 1) + [True]:
        mesh.ngmesh.Elements2D().NumPy()["refine"] = flags
        mesh.Refine()
        if not last:  # a first child takes its parent's place, and the others follow their parents
            parents = mesh.ngmesh.parentsurfaceelements.NumPy().view(np.int32)
            origin = np.append(np.arange(len(flags)), parents[len(flags) : mesh.ne])
            while origin.max() >= len(flags):
                origin = origin[origin]
            flags = flags[origin]


def loop(clock, case, k, max_dofs, target=None, times=1):
    """To `max_dofs` unknowns; or, with a `target`, to that error, which is measured off the clock."""
    ng.SetNumThreads(1)
    ng.ngsglobals.msg_level = 0
    mesh, data = netgen_mesh(*first_mesh(case)), coefficients() if case == "b" else None
    while True:
        with clock():
            uh, load = solve(mesh, k, data)
            eta2 = indicators(mesh, uh, k, data)
        dofs, error = uh.space.FreeDofs().NumSet(), energy_error(mesh, uh, k, data) if target else np.nan
        clock.step(dofs, load, error)
        if dofs >= max_dofs or error <= (target or 0):
            return
        with clock():
            refine(mesh, doerfler(eta2), times)


if __name__ == "__main__":
    serve(loop)
