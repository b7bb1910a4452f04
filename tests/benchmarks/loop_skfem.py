"""Adaptive P_k in scikit-fem: residual estimator, red-green-blue refinement, avemlib's CHOLMOD call."""

from functools import cache

import numpy as np
import scipy.sparse
import skfem as fem
from avemlib.linear import solve_definite
from common import doerfler, first_mesh, formulas, serve
from numpy.polynomial.polynomial import polyder, polyval2d
from skfem.helpers import dot, grad, mul

ELEMENTS = {1: fem.ElementTriP1, 2: fem.ElementTriP2, 3: fem.ElementTriP3}


@cache
def coefficients():
    import sympy

    symbols, data = formulas()
    return {name: sympy.lambdify(symbols, formula, cse=True) for name, formula in data.items()}


def at(basis, data, *names):
    """The named data at the quadrature points, evaluated once."""
    points = np.asarray(basis.global_coordinates())
    return {name: np.array(data[name](*points)) for name in names}


def reference_hessians(element, k, X):
    """Second derivatives of the shape functions, which scikit-fem's Lagrange elements lack."""
    powers = [(i, j) for i in range(k + 1) for j in range(k + 1 - i)]
    x, y = element.doflocs.T
    c = np.zeros((k + 1, k + 1, len(powers)))
    c[tuple(zip(*powers))] = np.linalg.inv(np.stack([x**i * y**j for i, j in powers], axis=1))
    return np.array(
        [[polyval2d(*X, polyder(polyder(c, axis=a), axis=b)) for b in range(2)] for a in range(2)]
    )


def indicators(basis, uh, k, data, values):
    mesh, area, residual = basis.mesh, basis.dx.sum(axis=1), 1.0
    if data:
        u = basis.interpolate(uh)
        residual = values["f"] + dot(values["div_A"], grad(u)) - values["c"] * u
    if k > 1:
        inverse = basis.mapping.invA
        hessians = np.tensordot(reference_hessians(basis.elem, k, basis.X), uh[basis.element_dofs], (2, 0))
        if data:
            metric = np.einsum("ait,ijtq,bjt->abtq", inverse, values["A"], inverse, optimize=True)
            residual = residual + np.einsum("abtq,abqt->tq", metric, hessians)
        else:
            residual = 1 + np.einsum("abt,abqt->tq", np.einsum("ait,bit->abt", inverse, inverse), hessians)
    sides = [
        fem.InteriorFacetBasis(mesh, basis.elem, side=s, intorder=2 * k - 2, dofs=basis.dofs) for s in (0, 1)
    ]
    jump = grad(sides[0].interpolate(uh)) - grad(sides[1].interpolate(uh))
    jump = dot(mul(at(sides[0], data, "A")["A"], jump) if data else jump, sides[0].normals)
    on_edges = np.zeros(mesh.nfacets)
    on_edges[sides[0].find] = (jump**2 * sides[0].dx).sum(axis=1)
    return area * (residual**2 * basis.dx).sum(axis=1) + np.sqrt(area) * on_edges[mesh.t2f].sum(axis=0)


def energy_error(mesh, uh, k, data):
    basis = fem.Basis(mesh, ELEMENTS[k](), intorder=2 * k + 6)
    exact, u = at(basis, data, "A", "c", "u", "gradient"), basis.interpolate(uh)
    slope = exact["gradient"] - grad(u)
    return float(
        ((dot(mul(exact["A"], slope), slope) + exact["c"] * (exact["u"] - u) ** 2) * basis.dx).sum() ** 0.5
    )


def loop(clock, case, k, max_dofs, target):
    mesh, data = fem.MeshTri(*(array.T.copy() for array in first_mesh(case))), case == "b" and coefficients()
    if data:
        a = fem.BilinearForm(lambda u, v, w: dot(mul(w.A, grad(u)), grad(v)) + w.c * u * v)
        load = fem.LinearForm(lambda v, w: w.f * v)
    else:
        a, load = fem.BilinearForm(lambda u, v, _: dot(grad(u), grad(v))), fem.LinearForm(lambda v, _: v)
    while True:
        with clock():
            basis = fem.Basis(mesh, ELEMENTS[k](), intorder=max(k, 2 * k - (1 if data else 2)))
            values = at(basis, data, "A", "div_A", "c", "f") if data else {}
            matrix, right, uh, free = fem.condense(
                a.assemble(basis, **values), load.assemble(basis, **values), D=basis.get_dofs()
            )
        with clock():
            uh[free] = solve_definite(scipy.sparse.csc_array(scipy.sparse.tril(matrix)), right.copy())
        with clock():
            eta2 = indicators(basis, uh, k, data, values)
        error = np.nan if target is None else energy_error(mesh, uh, k, data)
        clock.step(len(free), float(right @ uh[free]), error=error)
        if len(free) >= max_dofs or error <= (target or 0):
            return
        with clock():
            mesh = mesh.refined(doerfler(eta2))


if __name__ == "__main__":
    serve(loop)
