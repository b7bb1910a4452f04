"""Case (a) in scikit-fem: residual estimator, red-green-blue refinement, avemlib's CHOLMOD call."""

import numpy as np
import scipy.sparse
import skfem as fem
from common import doerfler, l_shape, serve
from numpy.polynomial.polynomial import polyder, polyval2d
from skfem.helpers import dot, grad

from avemlib.vem.sparse.cholesky import solve_definite

ELEMENTS = {1: fem.ElementTriP1, 2: fem.ElementTriP2, 3: fem.ElementTriP3}


def reference_hessians(element, k, X):
    """Second derivatives of the shape functions, which scikit-fem's Lagrange elements lack."""
    powers = [(i, j) for i in range(k + 1) for j in range(k + 1 - i)]
    x, y = element.doflocs.T
    c = np.zeros((k + 1, k + 1, len(powers)))
    c[tuple(zip(*powers))] = np.linalg.inv(np.stack([x**i * y**j for i, j in powers], axis=1))
    return np.array(
        [[polyval2d(*X, polyder(polyder(c, axis=a), axis=b)) for b in range(2)] for a in range(2)]
    )


def indicators(basis, uh, k):
    mesh, area, residual = basis.mesh, basis.dx.sum(axis=1), 1.0
    if k > 1:
        inverse = basis.mapping.invA
        hessians = np.tensordot(reference_hessians(basis.elem, k, basis.X), uh[basis.element_dofs], (2, 0))
        residual = 1 + np.einsum("abt,abqt->tq", np.einsum("ait,bit->abt", inverse, inverse), hessians)
    sides = [
        fem.InteriorFacetBasis(mesh, basis.elem, side=s, intorder=2 * k - 2, dofs=basis.dofs) for s in (0, 1)
    ]
    jump = dot(grad(sides[0].interpolate(uh)) - grad(sides[1].interpolate(uh)), sides[0].normals)
    on_edges = np.zeros(mesh.nfacets)
    on_edges[sides[0].find] = (jump**2 * sides[0].dx).sum(axis=1)
    return area * (residual**2 * basis.dx).sum(axis=1) + np.sqrt(area) * on_edges[mesh.t2f].sum(axis=0)


def loop(clock, k, max_dofs):
    mesh = fem.MeshTri(*(array.T.copy() for array in l_shape()))
    a, load = fem.BilinearForm(lambda u, v, _: dot(grad(u), grad(v))), fem.LinearForm(lambda v, _: v)
    while True:
        with clock():
            basis = fem.Basis(mesh, ELEMENTS[k](), intorder=max(k, 2 * k - 2))
            matrix, right, uh, free = fem.condense(
                a.assemble(basis), load.assemble(basis), D=basis.get_dofs()
            )
            uh[free] = solve_definite(scipy.sparse.csc_array(scipy.sparse.tril(matrix)), right.copy())
            eta2 = indicators(basis, uh, k)
        clock.step(len(free), float(right @ uh[free]))
        if len(free) >= max_dofs:
            return
        with clock():
            mesh = mesh.refined(doerfler(eta2))


if __name__ == "__main__":
    serve(loop)
