"""Ready problems. All but `l_shape` have an exact solution; `CATALOGUE` lists those.

`analytic`, `peak`, `wave_front` and `multiple_difficulties` are from W. F. Mitchell, "A collection of
2D elliptic problems for testing adaptive grid refinement algorithms" (2013), in its mild settings.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..mesh import Mesh, PolygonMesh
from ..mesh.polygons.voronoi import voronoi_cells
from ..support import Floats, integer, number
from .statement import Problem

L_SHAPE_LOAD = 0.21407580268653  # ∫u of `l_shape`, the limit of adaptive runs of degree 6 and 8


def square(n: int = 1, low: float = 0.0, high: float = 1.0) -> Mesh:
    """(low, high)² in 2n² triangles, with the boundary parts left, right, bottom and top."""
    n = integer("n", n, 1, 2000)
    ticks = np.linspace(low, high, n + 1)
    corner = (np.arange(n)[:, None] * (n + 1) + np.arange(n)).reshape(-1, 1)
    triangles = np.vstack([corner + [0, 1, n + 2], corner + [0, n + 2, n + 1]])
    points = np.stack(np.meshgrid(ticks, ticks), axis=-1).reshape(-1, 2)
    return Mesh(points, triangles, boundaries=_sides(low, high))


def _sides(low: float, high: float) -> dict[str, Any]:
    sides = {"left": lambda x, y: x == low, "right": lambda x, y: x == high}
    return sides | {"bottom": lambda x, y: y == low, "top": lambda x, y: y == high}


def voronoi(n: int, seed: int = 0, iterations: int = 20) -> PolygonMesh:
    """The unit square in n centroidal Voronoi cells, with the boundary parts left, right, bottom and top.

    Random points move to their cells' centroids `iterations` times (Lloyd). With 0 the cells stay uneven.
    """
    seeds = np.random.default_rng(integer("seed", seed, 0)).random((integer("n", n, 1, 2_000_000), 2))
    points, rings = voronoi_cells(seeds, integer("iterations", iterations, 0, 10_000))
    return PolygonMesh.trusted(points, rings, np.full(len(seeds), -1), boundaries=_sides(0, 1))


def sector(angle: float = 1.5 * np.pi) -> Mesh:
    """The part of (-1, 1)² with polar angles from 0 to `angle`, as a fan. 2π gives the slit."""
    angle = number("angle", angle, 0, 2 * np.pi)
    count = max(int(np.ceil(angle / (np.pi / 4) - 1e-6)), 1)
    rays = np.append(np.arange(count) * np.pi / 4, angle)
    rim = np.column_stack([np.cos(rays), np.sin(rays)])
    rim = (rim / np.abs(rim).max(axis=1, keepdims=True)).round(14) + 0.0
    fan = [(0, i, i + 1) for i in range(1, count + 1)]
    parts = {"corner": [(0, 1), (0, count + 1)], "outer": [triangle[1:] for triangle in fan]}
    return Mesh(np.vstack([[0, 0], rim]), fan, boundaries=parts)


def l_shape() -> Problem:
    """-Δu = 1, u = 0 on (-1, 1)² less the quadrant x > 0, y < 0, in six triangles."""
    return Problem(sector(), f=1)


def _symbols() -> tuple[Any, Any, Any]:
    import sympy

    return sympy, *sympy.symbols("x y", real=True)


def _singularity(angle: float) -> Any:
    """r^s sin(s φ) with s = π / angle: harmonic, and zero on both legs of the corner."""
    sp, x, y = _symbols()
    s = sp.Rational(np.pi / angle).limit_denominator(10**12)
    # The cut of the polar angle runs through the middle of what the sector leaves out.
    cos, sin = (round(float(value), 15) for value in (np.cos(angle / 2), np.sin(angle / 2)))
    return (x**2 + y**2) ** (s / 2) * sp.cos(s * sp.atan2(cos * y - sin * x, cos * x + sin * y))


def corner(angle: float = 1.5 * np.pi) -> Problem:
    """Δu = 0 with u = r^s sin(s φ), s = π / angle, on `sector(angle)`."""
    mesh, u = sector(angle), _singularity(angle)
    return Problem(mesh, dirichlet={"outer": u}, exact=u)


def slit() -> Problem:
    """The corner of angle 2π: u = √r sin(φ / 2)."""
    return corner(2 * np.pi)


def _kellogg(s: float, gradient: bool, x: Floats, y: Floats) -> Floats:
    """Kellogg's u, or its gradient. It stands outside `kellogg` so that the problem can be pickled."""
    rho, sigma, quarter = np.pi / 4, np.pi / 4 - np.pi / (2 * s), np.pi / 2
    # In each quadrant μ(φ) = size · cos(s (φ - shift)).
    size = np.cos(s * np.array([quarter - sigma, rho, sigma, quarter - rho]))
    shift = np.array([quarter - rho, np.pi - sigma, np.pi + rho, 3 * quarter + sigma])
    r, phi = np.hypot(x, y), np.arctan2(y, x) % (2 * np.pi)
    quadrant = np.minimum(phi // quarter, 3).astype(int)
    amplitude, phase = size[quadrant] * r**s, s * (phi - shift[quadrant])
    if not gradient:
        return amplitude * np.cos(phase)
    cos, sin = np.cos(phase) / r, np.sin(phase) / r
    return s * amplitude / r * np.array([x * cos + y * sin, y * cos - x * sin])


def kellogg(s: float = 0.1) -> Problem:
    """The chequerboard on (-1, 1)²: A = cot²(πs/4) where xy > 0, else 1, and u = r^s μ(φ)."""
    s = number("s", s, 0, 1)
    u, gradient = partial(_kellogg, s, False), partial(_kellogg, s, True)
    rim = [(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1)]
    regions = {"stiff": lambda x, y: x * y > 0, "soft": lambda x, y: x * y < 0}
    mesh = Mesh([(0, 0), *rim], [(0, 1 + i, 1 + (i + 1) % 8) for i in range(8)], regions=regions)
    A = {"stiff": np.tan(np.pi * s / 4) ** -2, "soft": 1}
    return Problem(mesh, A, dirichlet=u, exact=u, exact_gradient=gradient)


def sine() -> Problem:
    """u = sin πx sin πy on the unit square."""
    sp, x, y = _symbols()
    return Problem.manufactured(square(2), sp.sin(sp.pi * x) * sp.sin(sp.pi * y))


def anisotropic() -> Problem:
    """A smooth solution on the unit square, for a full matrix A and a c > 0 that both vary."""
    sp, x, y = _symbols()
    A = [[3 + sp.sin(2 * y), x * y / 2], [x * y / 2, (1 + x**2) / 2]]
    return Problem.manufactured(square(2), sp.sin(3 * x) * sp.cos(2 * y) + x * y, A, c=sp.exp(x - y))


def analytic(p: int = 10) -> Problem:
    """u = (16 x (1 - x) y (1 - y))^p on the unit square."""
    _, x, y = _symbols()
    return Problem.manufactured(square(2), (16 * x * (1 - x) * y * (1 - y)) ** integer("p", p, 1))


def peak(alpha: float = 1000.0, centre: tuple[float, float] = (0.5, 0.5)) -> Problem:
    """u = exp(-alpha r²) on the unit square, with r the distance from `centre`."""
    sp, x, y = _symbols()
    u = sp.exp(-number("alpha", alpha) * ((x - centre[0]) ** 2 + (y - centre[1]) ** 2))
    return Problem.manufactured(square(2), u)


def _with_corner(smooth: Any) -> Problem:
    """On the L-shape, `smooth` plus the corner's singularity, which is harmonic and so not in f."""
    u = smooth + _singularity(1.5 * np.pi)
    return Problem.manufactured(sector(), smooth).replace(dirichlet=u, exact=u)


def corner_and_peak() -> Problem:
    """On the L-shape: the corner's singularity, which f does not show, and a wide peak, which it does."""
    sp, x, y = _symbols()
    return _with_corner(sp.exp(-30 * ((x + 0.5) ** 2 + (y - 0.5) ** 2)) / 2)


def _front(alpha: float, centre: tuple[float, float], radius: float) -> Any:
    sp, x, y = _symbols()
    return sp.atan(number("alpha", alpha) * (sp.sqrt((x - centre[0]) ** 2 + (y - centre[1]) ** 2) - radius))


def wave_front(
    alpha: float = 20.0, centre: tuple[float, float] = (-0.05, -0.05), radius: float = 0.7
) -> Problem:
    """u = arctan(alpha (r - radius)) on the unit square, with r the distance from `centre`."""
    return Problem.manufactured(square(2), _front(alpha, centre, radius))


def multiple_difficulties(front: float = 200.0, sharpness: float = 1000.0, layer: float = 0.01) -> Problem:
    """On the L-shape: the corner's singularity, a wave front through it, a peak and a boundary layer."""
    sp, x, y = _symbols()
    u = _front(front, (0, -0.75), 0.75) + sp.exp(-(1 + y) / number("layer", layer))
    u += sp.exp(-number("sharpness", sharpness) * ((x + np.sqrt(5) / 4) ** 2 + (y + 0.25) ** 2))
    return _with_corner(u)


CATALOGUE: dict[str, Callable[[], Problem]] = {
    make.__name__: make
    for make in (sine, corner, slit, kellogg, anisotropic, corner_and_peak)
    + (analytic, peak, wave_front, multiple_difficulties)
}
