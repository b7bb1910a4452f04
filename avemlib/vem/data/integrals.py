"""Integrals over the elements of the true domain, which may be curved."""

from typing import Any

import numpy as np

from ...mesh.shapes.curves import determinant
from ...support import Floats, chunks
from ..numerics import polynomials as poly


def integrals(mesh: Any, coefficients: Floats) -> Floats:
    """The integral of a piecewise polynomial, given by (dim, n_elements) coefficients, over each element."""
    result, degree = mesh.areas * coefficients[0], poly.degree_of(coefficients)
    if mesh.curves is not None:
        bent = np.flatnonzero(mesh.curves.bent[mesh.root])
        points, weights = poly.quadrature(degree // 2 + min(mesh.curves.series.shape[1], 12) + 2)
        for elements in (bent[part] for part in chunks(len(bent), 8 * len(weights))):
            at = poly.mapped(mesh.points[mesh.triangles[elements]], points).swapaxes(1, 2)
            values = poly.basis(degree, points).T @ coefficients[:, elements]
            result[elements] = mesh.areas[elements] * (
                weights @ (values * determinant(mesh.curves(mesh.root[elements], at)[1]))
            )
    return result
