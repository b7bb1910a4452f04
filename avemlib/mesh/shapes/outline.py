"""A first mesh from an outline. The mesher is CDT: Ruppert's refinement of a constrained Delaunay mesh."""

from itertools import pairwise, product
from typing import Any

import numpy as np
import pythoncdt as cdt
import shapely

from ...support import Floats, Ints, notice, number, point_text
from ..geometry import length
from ..parts import Given, given
from ..triangles import Mesh
from .bending import Circle, fitted, with_curves
from .curves import Curves
from .drawing import Drawing, Edges, Owner

MOST_TRIANGLES = 1_000_000
ANGLE = np.radians(20.5)  # Ruppert's refinement is proved to end for angles up to 20.7°
ARC = np.pi / 3  # the longest


def outline(
    outer: Any, holes: Given, regions: Given, lines: Given, boundaries: Given, size: float | None
) -> Mesh:
    """`Mesh.outline`. The mesher sees chords. Arcs are halved, and all is redone, until each one fits."""
    named = {"holes": given(holes), "regions": given(regions), "lines": given(lines)}
    if "rest" in named["regions"]:
        raise ValueError("the name 'rest' is kept for what the regions leave: choose another")
    drawing = Drawing({("outer", None): outer} | {(k, n): s for k in named for n, s in named[k].items()})
    size = np.inf if size is None else number("size", size)
    if (count := (5 * drawing.domain.area / size + drawing.domain.length) / size) > MOST_TRIANGLES:
        raise ValueError(
            f"size = {size:g} makes about {count:.1g} triangles; the limit is {MOST_TRIANGLES:,}"
        )
    fixed, straight = drawing.straight(size)
    rounds = {circle: _first_round(circle, fixed, drawing.tiny, size) for circle in drawing.circles}
    for _ in range(60):
        points, arcs = _with_arcs(fixed, rounds)
        if not (unfit := _crowded(points, arcs, straight)):
            edges = straight | {ends: drawing.circles[circle] for ends, circle in arcs.items()}
            mesh, pieces = _triangles(drawing, points, edges, size)
            unfit = {ends for ends in arcs if len(pieces.get(ends, ())) > 1}  # the mesher has cut the chord
        if not unfit and arcs:
            ends = np.array(list(arcs))
            steps = np.concatenate(
                [circle.steps(*points[[pair]].swapaxes(0, 1)) for pair, circle in arcs.items()]
            )
            curves = Curves(
                mesh, ends, fitted(steps, 1e-14 * length(points[ends[:, 1]] - points[ends[:, 0]]))
            )
            squeezed = curves.edge[curves.distorted(0.3)]
            unfit = set(map(tuple, ends[squeezed[squeezed >= 0] % len(ends)].tolist()))
        if not unfit:
            mesh = _with_parts(mesh, drawing, edges, pieces, rounds)
            mesh = with_curves(mesh, curves.ends, curves.series) if arcs else mesh
            return _with_tests(mesh, given(boundaries), named["holes"]) if given(boundaries) else mesh
        for a, b in unfit:
            middle = arcs[a, b](*(points[a] + points[b]) / 2)
            rounds[arcs[a, b]] = _in_order(arcs[a, b], np.vstack([rounds[arcs[a, b]], middle]))
    raise ValueError(f"no triangles fit the circle near {point_text(middle)}: leave more room there")


def _with_tests(mesh: Mesh, boundaries: dict[Any, Any], holes: dict[Any, Any]) -> Mesh:
    """The mesh with these boundary parts, and a notice if one for the outer edges takes in a hole too."""
    mesh = mesh.named(boundaries=boundaries)
    on = {name: mesh.on_rim(name)[: len(mesh.boundary)] for name in boundaries | holes}
    outer = ~np.any([on[hole] for hole in holes], axis=0)
    for name, hole in product(boundaries, holes):
        if on[name][on[hole]].all() and on[name][outer].any() and not on[name].all():
            notice(f"the test of {name!r} holds round the hole {hole!r} too, so its flux includes the hole's")
    return mesh


def _in_order(circle: Circle, points: Floats) -> Floats:
    return points[np.argsort(np.arctan2(*(points - circle.centre).T[::-1]))]


def _first_round(circle: Circle, fixed: Floats, tiny: float, size: float) -> Floats:
    """Vertices round a circle: those of straight edges that lie on it, and enough between them."""
    on = fixed[np.abs(length(fixed - circle.centre) - circle.radius) <= 2 * tiny]
    on = _in_order(circle, on if len(on) else circle.at(np.zeros(1)).T)
    angles, longest = np.arctan2(*(on - circle.centre).T[::-1]), min(ARC, size / circle.radius) * (1 + 1e-6)
    spans = pairwise([*angles, angles[0] + 2 * np.pi])
    between = np.concatenate([np.linspace(a, b, int((b - a) / longest) + 2)[1:-1] for a, b in spans])
    return _in_order(circle, np.vstack([on, circle.at(between).T]))


def _with_arcs(fixed: Floats, rounds: dict[Circle, Floats]) -> tuple[Floats, dict[tuple[int, int], Circle]]:
    """All vertices, and the ends of each arc."""
    ids = {tuple(point): i for i, point in enumerate(fixed.tolist())}
    arcs: dict[tuple[int, int], Circle] = {}
    for circle, points in rounds.items():
        ring = [ids.setdefault(tuple(point), len(ids)) for point in points.tolist()]
        arcs |= dict.fromkeys(pairwise(ring + ring[:1]), circle)
    return np.array(list(ids)), arcs


def _crowded(points: Floats, arcs: dict[tuple[int, int], Circle], straight: Edges) -> set[tuple[int, int]]:
    """The arcs whose chord is a straight edge too, or has another vertex between itself and the arc."""
    tree, found = shapely.STRtree(shapely.points(points)), set()
    for (a, b), circle in arcs.items():
        middle = (points[a] + points[b]) / 2
        hull = shapely.Polygon([points[a], middle + 2.5 * (circle(*middle) - middle), points[b]])
        if (a, b) in straight or (b, a) in straight or set(tree.query(hull, "intersects").tolist()) - {a, b}:
            found.add((a, b))
    return found


def _triangles(
    drawing: Drawing, points: Floats, edges: Edges, size: float
) -> tuple[Mesh, dict[Any, list[Ints]]]:
    """The straight mesh, and the pieces of each given edge in it."""
    ends = np.array(list(edges))
    lines = shapely.STRtree(shapely.linestrings(points[ends]))
    for circle in drawing.circles:  # without its centre, an empty disc gets triangles with two arcs
        centre = shapely.Point(circle.centre)
        if not len(lines.query(centre, "dwithin", circle.radius / 2)) and drawing.domain.contains(centre):
            points = np.vstack([points, circle.centre])
    # The mesher tells the domain from its holes by counting edges, so an inner edge must count twice.
    inner = [not any(kind in ("outer", "holes") for kind, _ in owners) for owners in edges.values()]
    origin, scale = points.min(axis=0), drawing.width
    vertices, triangles, held = _refined(
        (points - origin) / scale, np.vstack([ends, ends[inner]]), size / scale
    )
    vertices = np.vstack([points, origin + scale * vertices[len(points) :]])
    parents = lines.nearest(shapely.points(vertices[held].mean(axis=1)))
    # A new vertex on an edge is put on it exactly, so that a test such as x == 2 holds there.
    (start, end), new = points[ends[parents].T, None], held >= len(points)
    shares = length(vertices[held] - start) / length(end - start)
    vertices[held[new]] = (start + shares[..., None] * (end - start))[new]
    pieces: dict[Any, list[Ints]] = {}
    for piece, parent in zip(held, ends[parents].tolist()):
        pieces.setdefault(tuple(parent), []).append(piece)
    return Mesh(vertices, triangles), pieces


def _refined(points: Floats, ends: Ints, size: float) -> tuple[Floats, Ints, Ints]:
    """In a box of the width 1: the vertices, the triangles, and the edges that lie in the given ones."""
    mesher: Any = cdt.Triangulation(
        cdt.VertexInsertionOrder.AUTO, cdt.IntersectingConstraintEdges.NOT_ALLOWED, 0.0
    )
    mesher.insert_vertices(np.ascontiguousarray(points))
    mesher.insert_edges(np.ascontiguousarray(ends, dtype=np.uintc))
    outside = mesher.collect_outer_triangles_and_holes()
    # Toward a sharp corner the refinement would go on and on, so it stops below the outline's finest detail.
    shortest = min(shapely.minimum_clearance(shapely.multilinestrings(points[ends])), size) / 4
    goals = [(cdt.RefinementCriterion.LARGEST_AREA, size**2 / 3)] * (size < 2)
    for goal in [*goals, (cdt.RefinementCriterion.SMALLEST_ANGLE, ANGLE)]:
        mesher.refine_triangles(MOST_TRIANGLES // 2, *goal, outside, shortest)
    if mesher.vertices_count() > MOST_TRIANGLES // 2:
        raise ValueError(
            f"the outline needs more than {MOST_TRIANGLES:,} triangles: some part of it is too thin"
        )
    mesher.finalize_triangulation(outside)
    vertices, held = mesher.vertices_array(), [(edge.v1, edge.v2) for edge in mesher.fixed_edges_iter()]
    triangles = mesher.triangles_array()["vertices"].astype(np.int64)
    return np.column_stack([vertices["x"], vertices["y"]]), triangles, np.array(sorted(held))


def _with_parts(
    mesh: Mesh, drawing: Drawing, edges: Edges, pieces: Any, rounds: dict[Circle, Floats]
) -> Mesh:
    """The mesh with the names of the holes, the lines and the regions."""
    parts: dict[Owner, Any] = {owner: [] for owner in drawing.paths}
    for ends, owners in edges.items():
        for owner in owners:
            parts[owner] += pieces.get(ends, [])
    regions, (x, y) = {}, mesh.centroids().T
    for (kind, name), paths in drawing.paths.items():
        if kind == "regions":
            rings = [rounds[path] if isinstance(path, Circle) else path for path in paths]
            regions[name] = shapely.contains_xy(shapely.Polygon(rings[0], rings[1:]), x, y)
    if regions and (rest := ~np.any(list(regions.values()), axis=0)).any():
        regions["rest"] = rest
    rims, lines = (
        {name: part for (k, name), part in parts.items() if k == kind} for kind in ("holes", "lines")
    )
    return mesh.named(boundaries=rims, regions=regions, lines=lines)
