"""A problem on a curved domain as one on its straight mesh.

With the map Φ of `mesh.shapes.curves` and J = ∇Φ, the function û = u∘Φ solves the problem with

    Â = det J J⁻¹ (A∘Φ) J⁻ᵀ,    ĉ = det J c∘Φ,    f̂ = det J f∘Φ,    the Dirichlet data g∘Φ,

and with the Neumann and Robin data times |J t|, for the unit tangent t.
"""

from typing import Any

import numpy as np

from ..mesh import AnyMesh
from ..mesh.geometry import length
from ..mesh.shapes.curves import adjugate, determinant
from ..support import Floats, Ints
from .coefficients import Datum
from .conditions import Condition

SMOOTH = 2**14  # samples are enough for a constant, which varies only with J


class CurvedDatum(Datum):
    """A datum whose samples belong to the straight mesh. Called with (x, y), it gives the user's values.

    An element's `owner` is its first triangle, which tells the piece of Φ as well as the function.
    """

    def __init__(self, *arguments: Any, **options: Any) -> None:
        self.true = Datum(*arguments, **options)
        vars(self).update(vars(self.true))
        self.is_constant, self._function = self.is_zero, self.true.owner(self.mesh.first)

    def owner(self, mesh: AnyMesh) -> Ints:
        return self.true.owner(mesh) if self.is_zero else mesh.root

    def function_of(self, owner: Ints) -> Ints:
        return self._function[owner]

    def affordable(self, samples: int) -> int:
        return min(samples, SMOOTH) if self.true.is_constant else self.true.affordable(samples)

    def probe(self, owner: Ints, points: Floats) -> Floats:
        return self.true.probe(self._function[owner], self.mesh.curves(owner, points)[0])

    def sample(self, owner: Ints, points: Floats, finite: bool = True) -> Floats:
        if self.is_zero:
            return self.true.sample(owner, points)
        image, J = self.mesh.curves(owner, points)
        values = self.true.sample(self._function[owner], image, finite)
        if self.kind == "vector":  # a gradient
            return (J * values[:, None]).sum(axis=0)
        if self.kind == "matrix":
            (a, b, d), (top, bottom) = values, adjugate(J)
            rows = (top, top), (top, bottom), (bottom, bottom)
            forms = [a * u[0] * v[0] + b * (u[0] * v[1] + u[1] * v[0]) + d * u[1] * v[1] for u, v in rows]
            return np.array(forms) / determinant(J)
        return values * determinant(J) if self.label in ("c", "f") else values

    def __call__(self, x: Any, y: Any) -> Floats:
        return self.true(x, y)


class CurvedCondition(Condition):
    """A condition whose data belong to the straight edges."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        if self.natural and self.is_constant:
            self.is_constant = not any(np.any(part.constant) for part in (self.g, self.alpha, self.vector))

    def held(self, mesh: Any, edges: Ints, points: Floats, finite: bool = True) -> Floats:
        return super().held(mesh, edges, mesh.curves(mesh.root[mesh.left_of(edges)], points)[0], finite)

    def robin(self, mesh: Any, edges: Ints, points: Floats, normals: Floats) -> tuple[Floats, Floats]:
        (image, J), (start, end) = (
            mesh.curves(mesh.root[mesh.left_of(edges)], points),
            mesh.points[mesh.ends(edges).T],
        )
        stretch = np.hypot(*(J * (end - start).T[:, None]).sum(axis=1)) / length(end - start)
        alpha, g = super().robin(mesh, edges, image, (adjugate(J) * normals[:, None]).sum(axis=0) / stretch)
        return stretch * alpha, stretch * g
