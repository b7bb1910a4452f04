"""The boundary value problem -div(A ∇u) + c u = f."""

from collections.abc import Iterable, Mapping
from typing import Any

from ..mesh import Mesh, Name
from ..support import Ints, instance
from .coefficients import Datum, owners
from .conditions import Condition
from .manufactured import data_of
from .symbolic import gradient_of


class Problem:
    """-div(A ∇u) + c u = f on a mesh, with its boundary conditions.

    Each datum is a number, a function of arrays (x, y), a SymPy expression in x and y, or a dict from
    the names of regions or boundary parts to those. What a dict leaves out is 0; A must be given
    everywhere. Where one listed part lies inside another, the smaller one holds.

    Parameters
    ----------
    A : a scalar or a symmetric positive definite 2×2 matrix.
    c, f : the reaction, at least 0, and the source.
    dirichlet : u on all of the boundary that `neumann` and `robin` do not name.
    neumann : {name: g} for A∇u·n = g.
    robin : {name: (alpha, g)} for A∇u·n + alpha u = g, with alpha at least 0.
    exact, exact_gradient : for `Solution.error`. A SymPy `exact` needs no gradient.
    """

    def __init__(
        self,
        mesh: Mesh,
        A: Any = 1,
        c: Any = 0,
        f: Any = 0,
        dirichlet: Any = 0,
        neumann: Mapping[Any, Any] | None = None,
        robin: Mapping[Any, Any] | None = None,
        exact: Any = None,
        exact_gradient: Any = None,
    ) -> None:
        self._given = {name: value for name, value in locals().items() if name != "self"}
        instance("mesh", mesh, Mesh)
        self.mesh = mesh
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
        self.condition_of(mesh)

    def __repr__(self) -> str:
        parts = "".join(f", {condition.label}" for condition in self.conditions[1:])
        return f"<Problem on {self.mesh.n_elements:,} elements{parts}{', exact solution' * self.has_exact}>"

    @property
    def has_exact(self) -> bool:
        """Whether enough of the exact solution is known for the energy error."""
        return self.exact_gradient is not None and (self.exact is not None or self.c.is_zero)

    def condition_of(self, mesh: Mesh) -> Ints:
        """For each boundary edge, its entry of `conditions`."""
        parts = [(c.label, c.given, mesh.on_boundary(c.name)) for c in self.conditions if c.name is not None]
        return owners(parts, len(mesh.boundary)) + 1

    def replace(self, **changes: Any) -> "Problem":
        """Return this problem with some arguments changed."""
        return Problem(**(self._given | changes))

    @classmethod
    def manufactured(
        cls,
        mesh: Mesh,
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
        return cls(mesh, **data_of(mesh, u, A, c, neumann, robin))
