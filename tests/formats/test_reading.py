"""Every format gives the right mesh and parts, however it was saved; what cannot be read says why."""

import csv
import gzip
import re
import tracemalloc
import zlib
from pathlib import Path

import meshio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mesh_samples import (
    FREEFEM,
    LABEL,
    LINES,
    NUMBERED,
    POINTS,
    QUADS,
    REGION,
    SAMPLES,
    TRIANGLES,
    XYZ,
    cell_array,
    check,
    dolfin,
    encoded,
    gmsh,
    grid,
    halved,
    mat,
    measures,
    medit,
    node_elem,
    off,
    read,
    rows,
    tables,
    triangle,
    vtk,
    vtu,
    write,
)

import avemlib as av
from avemlib.mesh import PolygonMesh

SHARED = Path(__file__).resolve().parents[3] / "shared" / "meshes"
FACTS = SHARED / "FACTS.tsv"
TEXTS = [
    name for name, (files, _) in SAMPLES.items() if all(isinstance(text, str) for text in files.values())
]


@pytest.mark.parametrize("name", SAMPLES)
def test_a_clean_file_gives_its_mesh_and_parts_in_silence(name, tmp_path, capfd):
    files, parts = SAMPLES[name]
    write(tmp_path, files)
    for path in [tmp_path / file for file in files] + [tmp_path] * (len(files) > 1):
        mesh, notices = read(path)
        check(mesh, parts=parts)
        assert (mesh.n_elements, len(mesh.points), notices) == (12, 12, "")
    assert capfd.readouterr() == ("", "")


def commented(text):
    if text.startswith("<"):
        return text.replace(">\n", "><!-- 1 2 -->\n")
    return re.sub(r"(?m)(?<=\d)\n(?=\d)", " # 1 remark\n\n# Triangles 2\n", text)


HABITS = {
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "code page": lambda text: text.encode("cp1252"),
    "comments": commented,
    "tabs and padding": lambda text: re.sub(r"(?<=\d) (?=\d)", "\t ", text).replace("\n", " \n"),
    "no last newline": str.rstrip,
}


@pytest.mark.parametrize("name", TEXTS)
def test_habits_of_saving_change_nothing(name, tmp_path):
    files, parts = SAMPLES[name]
    for habit, change in HABITS.items():
        mesh, notices = read(write(tmp_path, {file.upper(): change(text) for file, text in files.items()}))
        check(mesh, parts=parts)
        assert not notices, habit


@pytest.mark.parametrize("spelling", ["{:.7e}  ", "{:.3E},", "{:g};", "{:.1f}D+00 "])
def test_tables_may_hold_floats_and_separators(spelling, tmp_path):
    arrays = {"plate_coordinates.dat": POINTS, "plate_elements.dat": TRIANGLES + 1}
    files = {name: "\n".join("".join(map(spelling.format, row)) for row in a) for name, a in arrays.items()}
    check(read(write(tmp_path, files | {"plate_neumann.dat": "% none\n"}))[0], parts=({}, {}))


@pytest.mark.parametrize(
    "file, options",
    [
        ("a.msh", {"file_format": "gmsh22", "binary": True}),
        ("a.msh", {"file_format": "gmsh", "binary": False}),
        ("a.vtk", {"binary": True}),
        ("a.vtk", {"file_format": "vtk42", "binary": False}),
        ("a.vtu", {"compression": "lzma"}),
        ("a.vtu", {"compression": None}),
        *((f"a.{suffix}", {}) for suffix in ("vtu", "mesh", "meshb", "xml", "off")),
    ],
)
def test_files_written_by_meshio(file, options, tmp_path):
    meshio.write(tmp_path / file, meshio.Mesh(XYZ, [("triangle", TRIANGLES)]), **options)
    mesh, notices = read(tmp_path / file)
    check(mesh)
    assert not notices


def test_mixed_cells_keep_their_tags(tmp_path):
    cells = [[0, 1, 4, 5], [4, 8, 5, 9], [1, 2, 3, 7, 11, 10, 9, 5], [0, 1, 2, 3], [7]]
    piece = XYZ, cells, [8, 6, 7, 4, 1], {"colour": [1, 2, 2, 1, 1], "material": [7, 7, 8, 9, 5]}
    mesh, notices = read(write(tmp_path, {"a.vtu": vtu([piece])}))  # pixel, strip, polygon, chain, vertex
    regions = {7: 2, 8: 4, "material=7": 2, "material=8": 4, "colour=1": 1, "colour=2": 5}
    check(mesh, parts=({9: 3, "material=9": 3, "colour=1": 3}, regions))
    assert "2 quadrilaterals or polygons were cut" in notices


def test_pieces_are_joined_without_their_ghosts(tmp_path):
    pieces = [(XYZ, TRIANGLES, [5] * 12, {"tag": REGION, "vtkGhostType": side != REGION}) for side in (1, 2)]
    mesh, notices = read(write(tmp_path, {"a.vtu": vtu([*pieces, (XYZ, LINES, [3] * 7, {"tag": LABEL})])}))
    check(mesh, parts=NUMBERED)
    assert "3 points merged" in notices


POLYGONS = [QUADS[0], [4, 5, 9], [4, 9, 8], [1, 2, 3, 7, 11, 10, 9, 5]]


def padded(filler):
    return np.array([[*np.add(cell, 1), *filler(cell[-1] + 1) * (8 - len(cell))] for cell in POLYGONS])


@pytest.mark.parametrize(
    "files",
    [
        {"a.mat": node_elem(elem=cell_array(POLYGONS))},
        {"a.mat": node_elem(elem=padded(lambda _: [np.nan]))},
        {"a.mat": node_elem(elem=padded(lambda _: [0]))},
        {"a.mat": node_elem(elem=padded(lambda last: [last]))},
        {"coordinates.dat": rows(POINTS), "elements.dat": rows(QUADS + 1)},
        tables()
        | {
            "elements.dat": "",
            "elements3.dat": rows(TRIANGLES[:2] + 1),
            "elements4.dat": rows(QUADS[1:] + 1),
        },
    ],
)
def test_polygons_from_matlab_codes(files, tmp_path):
    mesh, notices = read(write(tmp_path, files))
    check(mesh)
    assert "cut into triangles" in notices


def test_eight_bit_indices_do_not_overflow(tmp_path):
    points, quads = grid(14, 16)
    check(read(write(tmp_path, {"a.mat": mat(node=points, elem=halved(quads + 1).astype("u1"))}))[0], 224, 60)


BOWED = np.array([[0, 0, 0], [4, 0, 0], [0, 3, 0], [2, -1, 0], [3, 2, 0], [-1, 1, 0]])
BOWED_NODES = rows(np.arange(1, 7), BOWED)
OLD_GMSH = (
    "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n6\n"
    + BOWED_NODES
    + "$EndNodes\n$Elements\n1\n%s\n$EndElements\n"
)


@pytest.mark.parametrize(
    "files",
    [
        {"a.msh": OLD_GMSH % "1 9 0 1 2 3 4 5 6"},
        {"a.vtu": vtu([(BOWED, [np.arange(6)], [22], {})])},
        {"a.mesh": medit(BOWED, TrianglesP2=([np.arange(6)], 1))},
        {"a.node": "6 3 0 0\n" + BOWED_NODES, "a.ele": "1 6 0\n1 1 2 3 5 6 4\n"},
    ],
)
def test_curved_triangles_are_straightened(files, tmp_path):
    mesh, notices = read(write(tmp_path, files))
    check(mesh, 6, 12)
    assert "straightened" in notices and len(mesh.points) == 3


def test_gmsh_lists_nine_nodes_as_medit_quadrilaterals(tmp_path):
    text = medit(grid(2, 2)[0], Quadrilaterals=([[0, 2, 8, 6, 1, 5, 7, 3, 4]], 1))
    mesh, notices = read(write(tmp_path, {"a.mesh": text}))
    check(mesh, 4, 8)
    assert "straightened" in notices and mesh.n_elements == 2


def test_dolfin_companions(tmp_path):
    marks = '<dolfin><mesh_function dim="%d">%s</mesh_function></dolfin>'
    entities = "".join(f'<entity index="{i}" value="{region}"/>' for i, region in enumerate(REGION))
    files = {"a.xml": re.sub(r"(?s)<domains>.*</domains>", "", dolfin())}
    files |= {"a_physical_region.xml": marks % (2, entities), "a_facet_region.xml": marks % (1, entities)}
    mesh, notices = read(write(tmp_path, files))
    check(mesh, parts=({}, NUMBERED[1]))
    assert "facet markers" in notices


@pytest.mark.parametrize(
    "files, notice",
    [
        ({"a.mesh": medit(Triangles=(TRIANGLES, 1), Edges=([[0, 11]], 8))}, "lines of [8] are no edges"),
        ({"a.mesh": medit().removesuffix("End\n")}, "no closing End"),
        (
            {"a.msh": re.sub(r"(?m)^(\d+ [12] 2) \d(?= \d \d{3})", r"\1 0", gmsh(2.2).decode())},
            "Mesh.SaveAll",
        ),
    ],
)
def test_doubtful_files_give_a_notice(files, notice, tmp_path):
    mesh, notices = read(write(tmp_path, files))
    check(mesh)
    assert notice in notices


def test_a_notice_points_at_the_caller(tmp_path):
    with pytest.warns(av.AvemWarning, match="a.off") as caught:
        av.Mesh.read(str(write(tmp_path, {"a.off": off(POINTS, QUADS)})))
    assert caught[0].filename == __file__


HUGE = "900000000000"
TETRAHEDRON = np.vstack([np.zeros(3), np.eye(3)])
REFUSED = [
    *(({f"a.{suffix}": ""}, "empty") for suffix in ("msh", "vtk", "vtu", "mesh", "xml", "mat", "off")),
    (triangle() | {"a.1.node": "# nothing\n"}, "a.1.node is empty"),
    (tables() | {"elements.dat": "\n"}, "elements is empty"),
    ({"a.step": "solid a\n"}, "format is unknown.*Gmsh"),
    ({"a.msh": '(1 "meshio")\n(2 2)\n'}, "ANSYS.*file_format"),
    ({"a.msh": gmsh(4.1).replace(b"4.1 0", b"4 0")}, "MshFileVersion"),
    ({"a.msh": gmsh(4.1) * 2}, "several meshes"),
    ({"a.msh": OLD_GMSH % "1 1 0 1 2"}, "no triangles.*Physical Surface"),
    ({"a.msh": OLD_GMSH % "1 2 0 1 2 7"}, "point 7"),
    ({"a.msh": OLD_GMSH % "1 4 0 1 2 3 4"}, "volume"),
    ({"a.msh": f"4 1 0\n{rows(TETRAHEDRON, 0)}1 2 3 4 0\n"}, "volume"),
    ({"a.vtu": vtu([(TETRAHEDRON, [np.arange(4)], [10], {})])}, "volume"),
    ({"a.mesh": medit(TETRAHEDRON, Triangles=([[0, 1, 2]], 1), Tetrahedra=([[0, 1, 2, 3]], 1))}, "volume"),
    ({"a.xml": dolfin().replace('"triangle"', '"tetrahedron"')}, "volume"),
    ({"a.mat": mat(node=TETRAHEDRON, elem=[[1, 2, 3, 4]])}, "volume"),
    ({"a.off": off(np.column_stack([POINTS, 1e-3 * POINTS[:, 0] ** 2]), TRIANGLES)}, "curved surface"),
    ({"a.vtk": vtk(4.2).replace(b"UNSTRUCTURED", b"RECTILINEAR")}, "RECTILINEAR_GRID.*unstructured"),
    ({"a.vtu": vtu(form="raw", pack=bytes).replace(b"ZLib", b"LZ4")}, "LZ4"),
    ({"a.vtu": b'<!DOCTYPE a [<!ENTITY a "a">]>' + vtu()}, "entities"),
    ({"a.mat": b"MATLAB 7.3 MAT-file".ljust(600)}, r"v7\.3.*'-v7'"),
    ({"a.mat": mat(p=POINTS)}, r"no arrays node and elem, only \['p'\]"),
    ({"a.mat": node_elem()[:176] + b"c" + node_elem()[177:]}, "damaged"),
    ({"a.off": off(POINTS, [[0, 1, 12]])}, "index 12 is out of range"),
    ({"a.off": off(POINTS, [[0, 1, 4.5]])}, "4.5 stands where"),
    ({"a.off": off(POINTS, [[0, 1, 2]])}, "flat"),
    ({"a.off": off(POINTS, [[0, 1, 4, 6]])}, "crosses itself"),
    ({"a.off": off(POINTS, [[0, 1, 4], [0, 1, 5]])}, "overlap"),
    ({"a.off": off(POINTS * [1, np.nan], TRIANGLES)}, "NaN"),
    ({"a.off": off(POINTS, [np.arange(1200) % 12])}, "1,200 vertices"),
    (tables() | {"coordinates.dat": "0,5 1\n" * 12}, "decimal commas"),
    (tables() | {"coordinates.dat": "x y\n" + rows(POINTS)}, "'x' is not a number"),
    # Headers that lie, and data that swell.
    ({"a.msh": gmsh(2.2).replace(b"\n12\n", f"\n{HUGE}\n".encode())}, "numbers are expected"),
    ({"a.msh": gmsh(4.1).replace(b"\n6 20", f"\n{HUGE} 20".encode())}, "numbers are expected"),
    ({"a.msh": gmsh(4.1).replace(b"\n6 20", b"\n5 20")}, "more numbers than it announces"),
    ({"a.msh": HUGE + FREEFEM}, "numbers are expected"),
    ({"a.vtk": vtk(4.2, True).replace(b"POINTS 12", f"POINTS {HUGE}".encode())}, "numbers are expected"),
    ({"a.vtu": vtu().replace(b'"19"', f'"{HUGE}"'.encode())}, "19 cells"),
    ({"a.mesh": medit().replace("Triangles\n12", "Triangles\n11")}, "more numbers than it announces"),
    ({"a.xml": dolfin().replace('"12"', f'"{HUGE}"')}, "12 vertices"),
    ({"a.off": f"OFF\n{HUGE} 1 0\n0 0 0\n"}, "lines where"),
    (triangle() | {"a.1.node": f"1 2 {HUGE} 0\n1 0 0\n"}, "a.1.node has a line of 3"),
]


@pytest.mark.parametrize("files, cause", REFUSED, ids=[cause for _, cause in REFUSED])
def test_a_refusal_names_the_file_and_the_cause(files, cause, tmp_path, capfd):
    path = write(tmp_path, files)
    with pytest.raises(ValueError, match=f"^{re.escape(str(path))}: .*{cause}"):
        read(path)
    assert capfd.readouterr() == ("", "")


def test_compression_bombs_are_not_unpacked(tmp_path):
    engine = zlib.compressobj()
    start, more = (engine.compress(bytes(2**20)) + engine.flush(zlib.Z_FULL_FLUSH) for _ in range(2))
    bomb = start + more * 500
    files = {
        "a.mat": node_elem()[:128] + np.array([15, len(bomb)], "u4").tobytes() + bomb,
        "a.xml.gz": gzip.compress(b"")[:10] + bomb[2:],
    }
    files["a.vtu"] = vtu(
        form="raw", pack=lambda data: bomb if len(data) == XYZ.nbytes else zlib.compress(data)
    )
    tracemalloc.start()
    try:
        for name, data in files.items():
            with pytest.raises(ValueError, match="absurd size"):
                read(write(tmp_path, {name: data}))
        assert tracemalloc.get_traced_memory()[1] < 300e6
    finally:
        tracemalloc.stop()


def test_an_oversized_file_is_not_loaded(tmp_path):
    with open(tmp_path / "a.msh", "wb") as file:
        file.truncate(2**30 + 1)
    with pytest.raises(ValueError, match="limit of 1 GiB"):
        read(tmp_path / "a.msh")
    (tmp_path / "a.msh").unlink()


def test_missing_files_are_os_errors(tmp_path):
    for path, missing in (tmp_path / "a.msh", "a.msh"), (tmp_path, "no coordinates.dat"):
        with pytest.raises(FileNotFoundError, match=missing):
            read(path)
    for present, missing in ("a.node", "a.ele"), ("b.ele", "b.node"), ("elements.dat", "coordinates.dat"):
        with pytest.raises(FileNotFoundError, match=missing):
            read(write(tmp_path, {present: "1 2 3\n"}))


def attempt(folder, files):
    """The mesh and its notices, or None after one of the library's own errors."""
    path = write(folder, files)
    try:
        return read(path)
    except ValueError as error:
        assert type(error) is ValueError and str(error).startswith(f"{path}: ")
        return None


SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=40)


@pytest.mark.parametrize("name", SAMPLES)
@SEEDED
@given(data=st.data())
def test_a_cut_off_file_is_never_a_smaller_mesh(name, tmp_path_factory, data):
    files, _ = SAMPLES[name]
    file = data.draw(st.sampled_from(list(files)))
    content = encoded(files[file])
    kept = content[: -data.draw(st.integers(1, len(content)))]
    result = attempt(tmp_path_factory.mktemp("cut"), files | {file: kept})
    if result and not file.startswith("elements"):  # a bare table has neither a count nor an end
        check(result[0])


def test_a_short_table_is_noticed_by_its_boundary_files(tmp_path):
    files = tables() | {"elements.dat": rows(TRIANGLES[:4] + 1)}
    with pytest.raises(ValueError, match="dirichlet.*elements may be missing"):
        read(write(tmp_path, files))


WORDS = [b"", b"-1", b"0", b"7", b"0.5", b"1e308", b"nan", b"inf", HUGE.encode(), b"9" * 30, b"\n", b"x"]


@pytest.mark.parametrize("name", SAMPLES)
@SEEDED
@given(random=st.randoms(use_true_random=True))
def test_a_corrupt_file_gives_only_our_errors(name, tmp_path_factory, random):
    files, _ = SAMPLES[name]
    file = random.choice(list(files))
    content = bytearray(encoded(files[file]))
    for _ in range(random.randint(1, 3)):
        at, numbers = random.randrange(len(content)), [m.span() for m in re.finditer(rb"\d+", content)]
        if numbers and random.random() < 0.5:
            content[slice(*random.choice(numbers))] = random.choice(WORDS)
        else:
            content[at : at + random.choice([0, 1, 1, 4])] = random.randbytes(random.choice([1, 1, 4]))
    attempt(tmp_path_factory.mktemp("corrupt"), files | {file: bytes(content)})


def facts():
    if not FACTS.exists():
        return [pytest.param(None, marks=pytest.mark.skip(reason="the shared meshes are absent"))]
    return [
        pytest.param(row, id=row["file"])
        for row in csv.DictReader(FACTS.read_text().splitlines(), delimiter="\t")
    ]


@pytest.mark.parametrize("fact", facts())
def test_files_of_other_projects(fact):
    if fact["plane"] == "non-planar":
        with pytest.raises(ValueError, match="curved surface"):
            read(SHARED / fact["file"])
        return
    mesh, notices = read(SHARED / fact["file"])
    check(mesh, float(fact["area"]), float(fact["boundary_length"]), rel=1e-10)
    assert len(mesh.points) == int(fact["used_corner_vertices"])
    assert len(mesh.points) - len(mesh.edges) + mesh.n_elements == 1 - int(fact["holes"])
    polygons, _ = read(SHARED / fact["file"], PolygonMesh)
    check(polygons, float(fact["area"]), float(fact["boundary_length"]), measures(mesh), rel=1e-10)
    assert polygons.n_elements == sum(map(int, re.findall(r":(\d+)", fact["cells_2d"])))
    assert bool(notices) != bool(re.fullmatch(r"triangle:\d+", fact["cells_2d"]))
    run = av.galerkin(av.Problem(mesh, f=1), degree=2, max_dofs=2000)
    assert run.solution.n_dofs >= 2000
    assert 0 < run.solution.load <= mesh.areas.sum() ** 2 / (8 * np.pi) * 1.001  # Saint-Venant: the disc's
