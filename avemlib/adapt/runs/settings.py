"""The arguments of an adaptive loop."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...support import integer, number
from ...vem.checks.refusals import check_form, check_polygon_form
from ...vem.polygons import MAX_POLYGON_DEGREE
from ...vem.space import MAX_DEGREE
from ..refining import MOST_LEVELS, check_no_index

MOST_DOFS = 50_000_000  # node numbers are 32-bit


@dataclass(frozen=True)
class Settings:
    """The arguments of `galerkin`. `avem` adds `omega` and the two after it, and `solve_to` adds `rtol`."""

    degree: int
    tol: float | None
    max_dofs: int
    theta: float
    gamma: float
    max_index: int | None
    stabilization: str
    omega: float | None = None
    epsilon0: float | None = None
    data_norm: float = np.inf
    levels: int = 2
    rtol: float | None = None
    polygons: bool = False  # whether the mesh is a `PolygonMesh`
    hp: bool = False

    def checked(self) -> "Settings":
        """These settings as plain numbers; a bad one is refused by name."""

        def optional(check: Any, name: str, *bounds: float) -> Any:
            return None if getattr(self, name) is None else check(name, getattr(self, name), *bounds)

        check_form(self.gamma, self.stabilization)
        if self.polygons:
            check_polygon_form(self.stabilization)
            check_no_index(self.max_index)
        return replace(
            self,
            degree=integer("degree", self.degree, 1, MAX_POLYGON_DEGREE if self.polygons else MAX_DEGREE),
            tol=optional(number, "tol"),
            max_dofs=integer("max_dofs", self.max_dofs, 1, MOST_DOFS),
            theta=number("theta", self.theta, 0, 1),
            gamma=float(self.gamma),
            max_index=optional(integer, "max_index", 0),
            levels=integer("levels", self.levels, 1, MOST_LEVELS),
            rtol=optional(number, "rtol", 0, 1),
            omega=optional(number, "omega"),
            epsilon0=optional(number, "epsilon0"),
            data_norm=np.inf
            if self.data_norm == np.inf
            else float(integer("data_norm", self.data_norm, 2, 16)),
        )
