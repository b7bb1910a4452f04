"""The graded reconstruction, which takes sides that are cut too deep for a uniform lattice."""

import numpy as np
import pytest

import avemlib as av
from avemlib import polynomials as poly
from avemlib.theory import LocalSpace, VirtualBasis, key_constants
from avemlib.theory.nesting import cut_all_round, deep_cut

METRIC = 0.8, -0.3, 0.425


def toward_a_corner(depth):
    return (depth, *range(depth, 0, -1))


@pytest.mark.parametrize("k", [1, 2, 4])
@pytest.mark.parametrize("side", range(3))
def test_a_side_cut_thirty_deep_keeps_the_polynomials_and_their_energy(k, side):
    basis = VirtualBasis(k, (0,) * side + toward_a_corner(30) + (0,) * (2 - side), METRIC, graded=True)
    points, dofs = poly.quadrature(k + 1)[0], basis.element.of_basis
    np.testing.assert_allclose(basis(points)[0] @ dofs, poly.basis(k, points).T, atol=1e-9)
    np.testing.assert_allclose(dofs.T @ basis.mass @ dofs, np.eye(poly.dim(k)), atol=1e-9)
    slopes, metric = poly.derivative(k), np.array(METRIC)[[[0, 1], [1, 2]]]
    energy = np.einsum("ab,aqi,bqj->ij", metric, slopes, slopes)
    np.testing.assert_allclose(dofs.T @ basis.stiffness @ dofs, energy, atol=1e-8)


@pytest.mark.parametrize("k", [1, 2, 3])
def test_both_lattices_tend_to_the_same_functions(k):
    pattern = (0, *toward_a_corner(4), 1, 1)
    fine = VirtualBasis(k, pattern, METRIC, level=5)
    coarse, finer = (VirtualBasis(k, pattern, METRIC, level, graded=True) for level in (2, 3))
    gaps = [np.abs(basis.stiffness - fine.stiffness).max() for basis in (coarse, finer)]
    assert gaps[1] <= gaps[0] < 0.02 * np.abs(fine.stiffness).max()
    np.testing.assert_allclose(finer.mass, fine.mass, atol=1e-3 * fine.mass.max())


@pytest.mark.parametrize("depth", [1, 2, 7, 32])
def test_the_meshes_are_as_deep_as_asked(depth):
    for mesh in deep_cut(1 / 3, depth), cut_all_round(2, depth):
        assert max(max(group.pattern) for group in av.Space(mesh, 1).groups) == depth


def test_what_is_too_deep_is_refused():
    with pytest.raises(ValueError, match="cut 7 deep"):
        key_constants(av.Space(deep_cut(0.58, 7), 2))
    with pytest.raises(ValueError, match="cut 33 deep"):
        VirtualBasis(1, (*toward_a_corner(33), 0, 0), METRIC, graded=True)
    with pytest.raises(ValueError, match="depth"):
        deep_cut(0.58, 33)


def test_the_projected_gradient_of_a_polynomial_is_its_gradient():
    local = LocalSpace(1, (0, 1, 1, 0), corners=[(0.3, 2), (-1, 0.1), (1.5, 0.4)])
    x, y = local.nodes
    np.testing.assert_allclose(local.gradient(np.array([[0.2], [0.3]])) @ (2 * x - 5 * y), [[2], [-5]])
