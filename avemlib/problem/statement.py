"""The boundary value problem -div(A ∇u) + c u = f."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ..mesh import AnyMesh, Mesh, Name
from ..support import EPS, Floats, Ints, instance, notice, point_text, reals
from .coefficients import Datum, owners
from .conditions import Condition
from .inputs.symbolic import gradient_of
from .jumps import find_jumps
from .manufactured.derivation import data_of
from .manufactured.from_inside import Rim


class Problem:
    """-div(A ∇u) + c u = f on a mesh, with its boundary conditions.

    Each datum is a number, a function of (x, y), a SymPy expression in x and y, or a dict from
    the names of regions, boundary parts or lines to those. What a dict leaves out is 0; A must be given
    everywhere. Where one listed part lies inside another, the smaller one holds.

    Parameters
    ----------
    A : a scalar or a symmetric positive definite 2×2 matrix.
    c, f : the reaction, at least 0, and the source.
    dirichlet : u on all of the boundary that `neumann` and `robin` do not name.
    neumann : {name: g} for A∇u·n = g. On a line, the sum over both sides is g: a line source.
    robin : {name: (alpha, g)} for A∇u·n + alpha u = g, with alpha at least 0.
    exact, exact_gradient : for `Solution.error`. A SymPy `exact` needs no gradient.
    point_sources : {(x, y): strength}, Dirac sources.
    """

    def __init__(
        self,
        mesh: AnyMesh,
        A: Any = 1,
        c: Any = 0,
        f: Any = 0,
        dirichlet: Any = 0,
        neumann: Mapping[Any, Any] | None = None,
        robin: Mapping[Any, Any] | None = None,
        exact: Any = None,
        exact_gradient: Any = None,
        point_sources: Mapping[Any, Any] | None = None,
    ) -> None:
        self._given = {name: value for name, value in locals().items() if name != "self"}
        instance("mesh", mesh, AnyMesh)
        self.mesh: Any = mesh  # of either kind
        mesh = mesh.triangulation
        self.A = Datum("A", A, "matrix", mesh)
        self.c = Datum("c", c, "nonnegative", mesh, default=0)
        self.f = Datum("f", f, "scalar", mesh, default=0)
        self.exact = None if exact is None else Datum("exact", exact, "scalar", mesh)
        gradient = gradient_of(exact) if exact_gradient is None else exact_gradient
        self.exact_gradient = None if gradient is None else Datum("exact_gradient", gradient, "vector", mesh)

        by_part = isinstance(dirichlet, Mapping)
        self.conditions = [Condition("dirichlet", None, 0 if by_part else dirichlet)]
        for kind, parts in (
            ("dirichlet", dirichlet if by_part else None),
            ("neumann", neumann),
            ("robin", robin),
        ):
            if not isinstance(parts, Mapping | None):
                raise TypeError(f"{kind} must be a dict from names of boundary parts: {mesh.boundary_names}")
            self.conditions += [Condition(kind, name, given) for name, given in (parts or {}).items()]
        held = np.isin(self.condition_of(mesh), [i for i, c in enumerate(self.conditions) if not c.natural])
        self.sources = _sources(mesh, point_sources, mesh.rim[held])  # (n, 2) points and their strengths

    def __repr__(self) -> str:
        parts = "".join(f", {condition.label}" for condition in self.conditions[1:])
        return f"<Problem on {self.mesh.n_elements:,} elements{parts}{', exact solution' * self.has_exact}>"

    @property
    def has_exact(self) -> bool:
        """Whether enough of the exact solution is known for the energy error."""
        return self.exact_gradient is not None and (self.exact is not None or self.c.is_zero)

    def condition_of(self, mesh: AnyMesh) -> Ints:
        """For each edge of `mesh.rim` its entry of `conditions`, or -1 on a line that does nothing."""
        parts = [(c.label, c.given, mesh.on_rim(c.name)) for c in self.conditions if c.name is not None]
        owner = owners(parts, len(mesh.rim)) + 1
        return np.where((owner == 0) & (np.arange(len(owner)) >= len(mesh.boundary)), -1, owner)

    @cached_property
    def jumps(self) -> tuple[Floats, Floats]:
        """The (n, 2) points at which the Dirichlet data jump, and by how much."""
        return find_jumps(self.mesh.first, self.conditions, self.condition_of(self.mesh.first))

    @property
    def singular_points(self) -> Floats:
        """(n, 2): the point sources, then the jumps. Near each of them u has infinite energy."""
        return np.vstack([self.sources[0], self.jumps[0]])

    def replace(self, **changes: Any) -> "Problem":
        """Return this problem with some arguments changed."""
        return Problem(**(self._given | changes))

    @classmethod
    def manufactured(
        cls,
        mesh: Any,
        u: Any,
        A: Any = 1,
        c: Any = 0,
        *,
        neumann: Iterable[Name] | Name = (),
        robin: Mapping[Any, Any] | None = None,
    ) -> "Problem":
        """The problem that the SymPy expression `u` solves.

        A and c are numbers or SymPy expressions. `neumann` lists boundary parts, `robin` maps
        parts to alpha, and the rest of the boundary is Dirichlet. A `u` that would need a source
        on a line or at a point is refused.
        """
        return cls(**data_of(mesh, u, A, c, neumann, robin))


def _sources(mesh: Mesh, given: Mapping[Any, Any] | None, held: Ints) -> tuple[Floats, Floats]:
    """Checked points and strengths, without those of strength 0 and those on the `held` edges."""
    if given is None:
        return np.empty((0, 2)), np.empty(0)
    if not isinstance(given, Mapping) or not all(isinstance(at, tuple) and len(at) == 2 for at in given):
        raise TypeError(f"point_sources must be a dict {{(x, y): strength}}, not {given!r}")
    points = reals("the points of point_sources", list(given)).reshape(-1, 2)
    strengths = reals("point_sources", list(given.values()))
    if strengths.shape != (len(points),) or not np.isfinite(strengths).all():
        raise ValueError(f"each strength in point_sources must be one finite number, unlike in {given!r}")
    if (outside := mesh.locate(points) < 0).any():
        raise ValueError(f"the point source at {point_text(points[outside][0])} lies outside the domain")
    kept = strengths != 0
    if len(held):
        distance = Rim(mesh.points, mesh.ends(held)).nearest(points.T)[1]
        if (idle := kept & (distance <= 8 * EPS * np.abs(mesh.points).max())).any():
            notice(
                f"the point source at {point_text(points[idle][0])} lies where u is given, so it has no "
                "effect and is left out. Move it inside, or name that part in neumann"
            )
            kept &= ~idle
    return points[kept], strengths[kept]
