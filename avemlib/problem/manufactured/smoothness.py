"""Refuse a formula u for which -div(A ∇u) holds a source on a curve or at a point.

A formula is smooth but for the zeros of its switches: the arguments of Abs, the conditions of Piecewise,
denominators and so on. Newton's method finds these zeros, and u and the flux are tested there.
"""

from collections.abc import Iterator
from typing import Any, NoReturn

import numpy as np

from ...mesh import Mesh
from ...support import EPS, Bools, Floats, point_text
from ..inputs.formulas import Formula
from ..inputs.symbolic import derivative, symbols
from .from_inside import Rim, values_of

SEEDS = 2048  # starts of Newton's method in the domain's box, and half as many on its boundary

ENTIRE = {"exp", "sin", "cos", "sinh", "cosh", "tanh", "atan", "erf", "erfc", "re", "im"}  # of real arguments


def switches(*expressions: Any) -> list[Any]:
    """Real expressions, away from whose zeros the given ones are smooth."""
    import sympy

    def of(part: Any) -> Iterator[Any]:
        if isinstance(part, sympy.Rel):
            yield part.lhs - part.rhs
        elif isinstance(part, sympy.Max | sympy.Min):
            yield from (a - b for i, a in enumerate(part.args) for b in part.args[:i])
        elif isinstance(part, sympy.floor | sympy.ceiling | sympy.frac | sympy.Mod):
            yield sympy.sin(sympy.pi * part.args[0] / (*part.args, 1)[1])
        elif isinstance(part, sympy.atan2):
            yield from (part.args[0], part.args[0] ** 2 + part.args[1] ** 2)
        elif isinstance(part, sympy.tan | sympy.sec | sympy.cot | sympy.csc):
            yield sympy.sin(2 * part.args[0])
        elif isinstance(part, sympy.SingularityFunction):
            yield part.args[0] - part.args[1]
        elif part.is_Pow and not (part.exp.is_Integer and part.exp > 0):
            yield part.base
        elif part.is_Function and type(part).__name__ not in ENTIRE:
            yield from (argument for argument in part.args if isinstance(argument, sympy.Expr))

    found = []
    for part in dict.fromkeys(part for whole in expressions for part in sympy.preorder_traversal(whole)):
        for g in of(part):
            if g.has(sympy.I):  # the cut of a complex root or logarithm, and its end
                found += [sympy.im(g), sympy.re(g) ** 2 + sympy.im(g) ** 2]
            elif not g.is_positive:
                found.append(g)
    return [g for g in dict.fromkeys(found) if g.free_symbols and g.free_symbols <= set(symbols())]


class Smoothness:
    """The tests of u and of its flux A∇u on one domain. Points have the shape (2, ...)."""

    def __init__(self, mesh: Mesh, rim: Rim, fields: list[Formula], natural: Bools) -> None:
        self.mesh, self.rim, self.fields, self.natural = mesh, rim, fields, natural
        random, count = np.random.default_rng(0), SEEDS
        low, high = rim.start.min(axis=1, keepdims=True), rim.start.max(axis=1, keepdims=True)
        edges = random.integers(len(natural), size=count // 2)
        by_rim = rim.at(random.random(len(edges)), edges) + 1e-3 * rim.inward[:, edges]
        seeds = np.hstack([low + (high - low) * random.random((2, count)), by_rim])
        self.seeds = random.permutation(seeds, axis=1)
        u, *flux = values_of(fields, self.seeds[:, self.inside(self.seeds)][:, :64])
        finite = np.isfinite(u) & np.isfinite(flux).all(axis=0)
        self.u_scale = np.abs(u[finite] - u[finite][:1]).sum() / max(finite.sum(), 1)
        self.flux_scale = np.hypot(*flux)[finite].sum() / max(finite.sum(), 1)
        if any(field.slow for field in fields):
            self.seeds = self.seeds[:, : count // 16]

    def inside(self, points: Floats) -> Bools:
        return (self.mesh.locate(points.reshape(2, -1).T) >= 0).reshape(points.shape[1:])

    def check(self, switch: Any) -> None:
        """Test the zeros of one switch."""
        g = [Formula("u", part) for part in (switch, *(derivative(switch, z) for z in symbols()))]
        step = 1e-5 * self.rim.size
        zeros = self._zeros(g, self.seeds)
        zeros = zeros[:, np.isfinite(zeros[0])]
        if not zeros.size:
            return
        # From a step aside, Newton's method comes back to a lone zero, but not to a point of a curve.
        aside = step * np.array([[[0.6], [-0.8]], [[0.8], [0.6]]])
        others = self._zeros(g, zeros[:, None] + aside)
        moved = np.nan_to_num(np.hypot(*(others - zeros[:, None])))
        on_curve = moved.max(axis=0) > step / 4
        self._check_curve(g, others[:, moved.argmax(axis=0), np.arange(len(on_curve))][:, on_curve])
        lone = zeros[:, ~on_curve]
        for point in lone.T[np.unique(np.rint(lone / step), axis=1, return_index=True)[1]]:
            self._check_point(point)

    def _zeros(self, g: list[Formula], seeds: Floats) -> Floats:
        """Where Newton's method goes from each seed; NaN if it finds no zero."""
        points, size = seeds.reshape(2, -1).copy(), self.rim.size
        best, least, going = points.copy(), np.full(points.shape[1], np.inf), np.arange(points.shape[1])
        for _ in range(60):  # it only halves the distance to a double zero
            value, *slope = values_of(g, points[:, going])
            steep = np.hypot(*slope)
            distance = np.where(value == 0, 0, np.abs(value) / steep)
            closer = going[distance < least[going]]
            best[:, closer], least[going] = points[:, closer], np.fmin(least[going], distance)
            points[:, going] -= np.sign(value) * np.minimum(distance, size / 4) * np.array(slope) / steep
            going = going[(distance > 1e-15 * size) & (distance < 100 * size)]
            if not len(going):
                break
        return np.where(least < 1e-7 * size, best, np.nan).reshape(seeds.shape)

    def _check_curve(self, g: list[Formula], points: Floats) -> None:
        """A gap between the two sides is a jump if it stays when they draw ten times closer."""
        size = self.rim.size
        points = points[:, self.inside(points)]
        if not points.size:
            return
        tiny = max(1e-10 * size, 1e3 * EPS * np.abs(points).max())
        # A zero without a change of sign is known to half the digits, and has its normal only nearby.
        slope, beside = values_of(g[1:], points), values_of(g[1:], points + [[6e-7 * size], [8e-7 * size]])
        across = tiny * slope / np.hypot(*slope)
        simple = values_of(g[:1], points + across)[0] * values_of(g[:1], points - across)[0] < 0
        normal, near = np.where(simple, slope, beside), np.where(simple, tiny, max(tiny, 1e-6 * size))
        normal /= np.hypot(*normal)
        sides = points[:, None] + np.array([[-1], [1], [-10], [10]]) * near * normal[:, None]
        u, *flux = values_of(self.fields, sides)
        through, strength = (normal[:, None] * flux).sum(axis=0), np.hypot(*flux)
        share = np.where(simple, 1e-7, 1e-3)

        def refuse(bad: Bools, sizes: Floats, fault: str) -> None:
            suspects = np.flatnonzero(bad)
            suspects = suspects[self.rim.nearest(points[:, suspects])[1] > 20 * near[suspects]]  # not a slit
            if len(suspects):
                worst = suspects[sizes[suspects].argmax()]
                _refuse(fault.format(size=sizes[worst], place=point_text(self._tidy(points[:, worst]))))

        def jumps(w: Floats, noise: Floats) -> tuple[Bools, Floats]:
            gap = np.abs(w[1] - w[0])
            return (gap > noise) & (gap > 0.8 * np.abs(w[3] - w[2])), gap

        refuse(
            *jumps(u, share * self.u_scale + 1e3 * EPS * np.abs(u[0])),
            "u jumps by {size:.3g} across a curve through {place}. A solution is continuous; a branch cut, "
            "as that of atan2, must lie outside the domain or along a slit",
        )
        refuse(
            (strength[0] > 1.2 * strength[2]) & (strength[0] > self.flux_scale),
            strength[0],
            "the flux A∇u is unbounded along a curve through {place}, so f would need a line source or worse",
        )
        refuse(
            *jumps(through, share * (self.flux_scale + strength[0])),
            "the normal flux A∇u·n jumps by {size:.3g} across a curve through {place}, so f would need a "
            "line source. Where A jumps, u needs a kink that makes up for it; elsewhere it must have none",
        )

    def _check_point(self, point: Floats) -> None:
        """The flux through a circle around the point must vanish with its radius."""
        angles = 2 * np.pi * (np.arange(256) + 0.5) / 256
        rays, radii = np.array([np.cos(angles), np.sin(angles)]), self.rim.size * np.array([1e-6, 1e-5])
        circles = point[:, None, None] + radii[:, None] * rays[:, None]
        within = self.inside(circles).all(axis=0)
        flux = values_of(self.fields[1:], circles[..., within]) * radii[:, None] * 2 * np.pi / 256
        net, gross = -(flux * rays[:, None, within]).sum(axis=(0, 2)), np.hypot(*flux).sum(axis=1)
        where = point_text(self._tidy(point))
        if abs(net[0]) > max(0.99 * abs(net[1]), 1e-6 * gross[0]):
            _refuse(f"f would need a point source of strength {net[0]:.3g} at {where}")
        # On a Dirichlet boundary u may turn like an angle: that is a jump of the data.
        edge, distance = self.rim.nearest(point[:, None])
        held = distance[0] < radii[0] and not self.natural[edge[0]]
        if gross[0] > (1.5 if held else 0.995) * gross[1]:
            _refuse(f"u has infinite energy near {where}, so f would need a point source, such as a dipole")

    def _tidy(self, point: Floats) -> Floats:
        return point.round(6 - int(np.log10(self.rim.size))) + 0.0


def _refuse(fault: str) -> NoReturn:
    raise ValueError(f"no problem can be manufactured from this u: {fault}")
