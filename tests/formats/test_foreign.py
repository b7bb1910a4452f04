"""The formats that meshio reads for us: their sets are parts, and its failures are our errors."""

import gzip
import re
import sys

import meshio
import numpy as np
import pytest
from mesh_samples import (
    LABEL,
    LINES,
    NONE,
    NUMBERED,
    POINTS,
    REGION,
    TRIANGLES,
    XYZ,
    check,
    grid,
    halved,
    measures,
    read,
    rows,
    write,
)

import avemlib as av

HDF5 = "xdmf", "med", "h5m"


def written(path, labelled=False, **more):
    if path.suffix[1:] in HDF5:
        pytest.importorskip("h5py")
    cells = [("line", LINES)] * labelled + [("triangle", TRIANGLES)]
    mesh = meshio.Mesh(XYZ, cells, cell_data={"material": [LABEL, REGION]} if labelled else {})
    vars(mesh).update(more)
    meshio.write(path, mesh)
    return path


PLAIN = "inp", "bdf", "ply", "stl", "obj", "mdpa", "dat", "post", "wkt"


@pytest.mark.parametrize("suffix", PLAIN + HDF5)
def test_a_bare_mesh(suffix, tmp_path, capfd):
    path = written(tmp_path / f"a.{suffix}")
    capfd.readouterr()
    for file in path, write(tmp_path, {f"B.{suffix.upper()}.gz": gzip.compress(path.read_bytes())}):
        if file == path or suffix != "xdmf":
            mesh, notices = read(file)
            check(mesh, parts=NONE)
            assert not notices
    assert capfd.readouterr() == ("", "")


def test_a_mesh_takes_meshios_points_with_a_constant_z():
    check(av.Mesh(XYZ + [0, 0, 7], TRIANGLES))
    with pytest.raises(ValueError, match="constant z"):
        av.Mesh(np.column_stack([POINTS, POINTS[:, 0]]), TRIANGLES)


@pytest.mark.parametrize("suffix", ["xdmf", "med", "avs"])
def test_tags_are_parts(suffix, tmp_path):
    mesh, notices = read(written(tmp_path / f"a.{suffix}", True))
    check(mesh, parts=NUMBERED)
    assert not notices


def test_netgens_names_and_identifications(tmp_path):
    names = {"inlet": np.array([3, 1]), "steel": np.array([2, 2])}
    info = {"netgen:identifications": np.array([[1, 4, 1]]), "netgen:identificationtypes": np.array([[2]])}
    mesh, notices = read(written(tmp_path / "a.vol", True, field_data=names, info=info))
    boundaries, regions, lines = measures(mesh)
    assert (boundaries["inlet"], regions["steel"], lines[5]) == (2, 4, 2) and "not made periodic" in notices


def test_meds_families_are_named_groups(tmp_path):
    path = written(
        tmp_path / "a.med",
        True,
        cell_data={"cell_tags": [-LABEL, -REGION]},
        cell_tags={-3: ["inlet", "walls"], -4: ["walls"], -5: ["wire"], -1: ["steel"]},
        point_data={"point_tags": 1 * (POINTS[:, 1] == 2)},
        point_tags={1: ["lid"]},
    )
    mesh, notices = read(path)
    named = [{name: size for name, size in part.items() if isinstance(name, str)} for part in measures(mesh)]
    assert named == [{"inlet": 2, "walls": 5, "lid": 3}, {"steel": 2}, {"wire": 2}] and not notices


SU2 = f"NDIME= 2\nNELEM= 12\n{rows(5, TRIANGLES)}NPOIN= 12\n{rows(POINTS)}NMARK= 3\n" + "".join(
    f"MARKER_TAG= {name}\nMARKER_ELEMS= {sum(label == LABEL)}\n{rows(3, LINES[label == LABEL])}"
    for name, label in [("inlet", 3), ("1", 4), ("hot wire", 5)]
)


def test_su2s_markers_keep_their_names(tmp_path):
    mesh, notices = read(write(tmp_path, {"a.su2": SU2}))
    check(mesh, parts=({"inlet": 2, 2: 2, 1: 3}, {0: 6}, {"hot wire": 2, 3: 2}))
    assert not notices


def test_objs_groups_keep_their_names(tmp_path):
    text = re.sub(r"(?m)^(?=\d)", "v ", rows(XYZ))
    for name, region in ("steel", 1), ("copper", 2):
        text += f"g {name}\n" + re.sub(r"(?m)^(?=\d)", "f ", rows(TRIANGLES[region == REGION] + 1))
    check(read(write(tmp_path, {"a.obj": text}))[0], parts=({}, {"steel": 2, "copper": 4, 0: 2, 1: 4}))


def table(head, first, values):
    return f"{head}\n" + rows(first + np.arange(len(values)), values).replace(" ", ", ")


NODES = table("*Node", 1, POINTS)
LEFT, RIGHT = (TRIANGLES[region == REGION] + 1 for region in (1, 2))
DECK = NODES + table("*Element, type=CPS3", 1, np.vstack([LEFT, RIGHT]))
PART, INSTANCE = f"*Part, name=p\n{DECK}*End Part\n", "*Instance, name=i, part=p\n*End Instance\n"
ABAQUS = {
    "a range far beyond the elements": (
        DECK + "*Elset, elset=a, generate\n1, 900000000000, 4\n",
        ({}, {"a": 1.5}),
    ),
    "trailing commas": (re.sub(r"(?m)(\d)$", r"\1,", DECK + "*Nset, nset=a\n1, 2\n"), ({"a": 1}, {})),
    "Fortran's exponents": (re.sub(r", (\d)", r", \1.D0", NODES) + DECK[len(NODES) :], NONE),
    "zeros left out": (NODES.replace(", 0\n", "\n").replace(", 0,", ",,") + DECK[len(NODES) :], NONE),
    "a quoted name in a set of sets": (
        DECK + '*Elset, elset="a, b=c"\n1\n*Elset, elset=d\n"a, b=c", 2\n',
        ({}, {"a, b=c": 0.5, "d": 1}),
    ),
    "the assembly refers to the part's sets and nodes": (
        PART.replace("*End", "*Elset, elset=a\n1, 2\n*End")
        + INSTANCE
        + "*Elset, elset=A\nI.a, i.3\n*Nset, nset=b\ni.1, i.2\n",
        ({"b": 1}, {"i.a": 1, "A": 1.5}),
    ),
    "the mesh in the instance": (
        "*Part, name=p\n*End Part\n" + INSTANCE.replace("*End", DECK + "*Elset, elset=a\n1\n*End"),
        ({}, {"a": 0.5}),
    ),
    **{
        f"a line of type {kind}": (DECK + f"*Element, type={kind}, elset=a\n20, {nodes}\n", ({"a": 1}, {}))
        for kind, nodes in [("B22", "1, 7, 2"), ("DC1D3", "1, 7, 2"), ("T3D3", "1, 7, 2"), ("B31", "1, 2, 7")]
    },
    "a set after a table without one": (
        NODES + table("*Element, type=DC2D3", 1, LEFT) + table("*Element, type=cpe3, elset=b", 5, RIGHT),
        ({}, {"b": 4}),
    ),
    "one set in two tables": (
        NODES + table("*Element, type=S3, elset=a", 1, LEFT) + table("*Element, type=S3, elset=A", 5, RIGHT),
        ({}, {"a": 6}),
    ),
    "sets in pieces and of sets": (
        DECK + "*Elset, elset=a\n1, 2\n*Elset, elset=a\n3, 4,\n*Elset, elset=b, generate\n5, 8\n9, 12, 1\n"
        '*Elset, elset="a and b"\nA, b\n',
        ({}, {"a": 2, "b": 4, "a and b": 6}),
    ),
    "a comment in a table": (DECK.replace("\n7, ", "\n** remark\n7, "), NONE),
    "two tables of nodes": (
        table("*Node, nset=floor", 1, POINTS[:4]) + table("*NODE", 5, POINTS[4:]) + DECK[len(NODES) :],
        ({"floor": 3}, {}),
    ),
    "a side as its nodes and the elements along it": (
        "*Part, name=p\n" + DECK + "*End Part\n*Instance, name=i, part=p\n*End Instance\n"
        "*Nset, nset=left, instance=i\n1, 5, 9\n*Elset, elset=left, instance=i\n2, 4\n",
        ({"left": 2}, {"left": 1}),
    ),
    "a region as its nodes and elements": (
        DECK + "*Nset, nset=a\n1, 2, 5, 6, 9, 10\n*Elset, elset=a, generate\n1, 4, 1\n",
        ({}, {"a": 2}),
    ),
    "all nodes": (DECK.replace("*Node", "*Node, nset=all"), ({}, {"all": 6})),
    "included": ("*Include, input=more.txt\n*Elset, elset=a\n1\n", ({}, {"a": 0.5})),
}


@pytest.mark.parametrize("form", ABAQUS)
@pytest.mark.parametrize("saved", [str, lambda text: text.replace("\n", "\r\n").encode("utf-16")])
def test_forms_of_abaqus(form, saved, tmp_path):
    mesh, notices = read(write(tmp_path, {"a.inp": saved(ABAQUS[form][0]), "more.txt": DECK}))
    check(mesh, parts=ABAQUS[form][1])
    assert not notices


def bulk(card):
    """The unit square in Nastran, and a card that may add the triangle (1, 0), (2, 0), (1, 1)."""
    points = enumerate([(0, 0), (1, 0), (1, 1), (0, 1), (2, 0)], 1)
    grids = "".join(f"GRID,{i},,{x}.,{y}.,0.\n" for i, (x, y) in points)
    return f"SOL 153\nCEND\nBEGIN BULK\n{grids}CQUAD4,1,1,1,2,3,4\n{card}\nENDDATA\n"


@pytest.mark.parametrize(
    "card",
    [
        "ctria3,2,7,2,5,3",
        "CTRIA3\t2\t7\t2\t5\t3",
        "CTRIA3,2,7,2,5,3 $ a remark",
        "CTRIA3,2,7,2,5,3,30.,0.\n,,,0.1,0.1,0.1",
        "CTRIA3  2       7       2       5       3       4\n+                       0.1     0.1     0.1",
        "INCLUDE 'more.txt'",
    ],
)
def test_forms_of_nastran(card, tmp_path):
    mesh, _ = read(write(tmp_path, {"a.bdf": bulk(card), "more.txt": "CTRIA3,2,7,2,5,3\n"}))
    check(mesh, 1.5, 4 + 2**0.5, ({}, {1: 1, 7: 0.5}))


def test_an_obj_with_colours_textures_and_a_face_in_two_groups(tmp_path):
    text = "".join(f"v {x} {y} 0 0.5 0.5 0.5\n" for x, y in [(0, 0), (1, 0), (1, 1), (0, 1)])
    text += "vt 0 0\nvn 0 0 1\ng a b\nf 1/1/1 2/1/1 3/1/1\ng b\nf 1//1 3//1 4//1\n"
    mesh, notices = read(write(tmp_path, {"a.obj": text}))
    check(mesh, 1, 4, ({}, {"a b": 0.5, "a": 0.5, "b": 1, 0: 0.5, 1: 0.5}))
    assert not notices


def test_a_set_of_nodes_across_the_domain_is_a_line(tmp_path):
    points, quads = grid(4, 4)
    text = table("*Node", 1, points) + table("*Element, type=CPS3", 1, halved(quads) + 1)
    mesh, notices = read(write(tmp_path, {"a.inp": text + "*Nset, nset=wire, generate\n11, 15\n"}))
    check(mesh, 16, 16, ({}, {}, {"wire": 4}))
    assert "'wire' is given by its points only" in notices


@pytest.mark.parametrize(
    "file, text, notice",
    [
        (
            "a.inp",
            DECK + "*Instance, name=i, part=p\n1., 0., 0.\n*End Instance\n",
            "*INSTANCE was not applied",
        ),
        ("a.inp", DECK + "*Equation\n2\n1, 11, 1., 4, 11, -1.\n", "*EQUATION"),
        ("a.inp", DECK.replace("CPS3", "DCAX3"), "axisymmetric"),
        ("a.inp", DECK + "*Element, type=MASS\n20, 1\n", "type MASS were left out"),
        ("a.inp", DECK + "*Surface, name=s\n1, S1\n", "*SURFACE"),
        ("a.inp", DECK + "*Nset, nset=source\n6\n", "points labelled ['source']"),
        ("a.inp", DECK + "*Node\n99, 7., 7.\n", "1 points belong to no cell"),
        ("a.su2", SU2 + "NPERIODIC= 3\n", "periodic"),
        ("a.su2", SU2.replace("NMARK= 3", "NMARK= 4"), "meshio says: Warning: expected 4 markers"),
    ],
)
def test_what_is_not_used_gets_a_notice(file, text, notice, tmp_path, capfd):
    mesh, notices = read(write(tmp_path, {file: text}))
    check(mesh)
    assert notice in notices and capfd.readouterr() == ("", "")


@pytest.mark.parametrize("suffix, more, notice", [("dat", "ZONE N=3\n", "zones"), ("msh", "", "file_format")])
def test_what_meshio_skips_gets_a_notice(suffix, more, notice, tmp_path):
    path = written(tmp_path / f"a.{suffix}")
    path.write_bytes(path.read_bytes() + more.encode())
    mesh, notices = read(path)
    check(mesh)
    assert notice in notices


@pytest.mark.parametrize(
    "file, text, cause",
    [
        ("a.inp", DECK * 2, "several parts"),
        ("a.inp", DECK + "*Elgen\n1, 3\n", r"\*Elgen"),
        ("a.inp", DECK + "*Element, type=CPS3\n13, 1, 2, 77\n", "refers to node 77"),
        ("a.inp", DECK + "*Elset\n1\n", "lacks ELSET="),
        ("a.inp", PART + INSTANCE + INSTANCE.replace("=i", "=j"), "several parts or instances"),
        ("a.bdf", bulk("CTRIA3,3,1,1,2,77"), "refers to node 77"),
        ("a.bdf", bulk("ctria3*,3,1,2,5\n*,3"), "large fields"),
        ("a.bdf", bulk("=,*1,=,*1,*1,*1"), "replicated"),
        ("a.bdf", bulk("CPLSTN3,3,1,2,5,3"), "kind of element"),
        ("a.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nf -3 -2 -1\n", "count backwards"),
        ("a.su2", SU2.replace("\n5 0 1 5", "\n22 0 1 5 2 3 4"), "cell type 22"),
        ("a.cgns", "HDF", "CGNS files are not read"),
        ("a.inp", DECK + "*Elset, elset=a\nb\n", "lists 'b'"),
        ("a.inp", "*Include, input=a.inp\n", "itself"),
        ("a.inp", DECK.replace("CPS3", "XYZ"), "element type XYZ is unknown"),
        ("a.inp", NODES + "*Element, type=C3D4\n1, 1, 2, 3, 5\n", "volume"),
        ("a.su2", "NZONE= 2\n" + SU2 * 2, "several zones"),
        ("a.su2", SU2.replace("NDIME= 2", "NDIME= 7"), "Invalid dimension"),
        ("a.xdmf", '<Xdmf Version="9"/>', "Unknown XDMF version 9"),  # meshio prints this and exits
        ("a.stl", "solid a\n", "no triangles"),
        # On these meshio alone would never return.
        ("a.bdf", "BEGIN BULK\n", "ends early"),
        ("a.ply", "ply\nformat ascii 1.0\n", "ends early"),
        ("a.wkt", "TIN (" + "((10 10 10, 11 10 10, 10 11 10, 10 10 10)), " * 9, "no complete TIN"),
    ],
)
def test_a_failure_is_our_error(file, text, cause, tmp_path, capfd):
    path = write(tmp_path, {file: text})
    with pytest.raises(ValueError, match=f"^{re.escape(str(path))}: .*{cause}"):
        read(path)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("suffix", [*PLAIN, "msh", "avs", "vol"])
def test_a_cut_off_file_gives_only_our_errors(suffix, tmp_path):
    path = written(tmp_path / f"a.{suffix}")
    data, refused = path.read_bytes(), 0
    for size in range(1, len(data), len(data) // 20):
        path.write_bytes(data[:size])
        try:
            read(path)
        except ValueError as error:
            refused += 1
            assert str(error).startswith(f"{path}: ")
    assert refused > 10


@pytest.mark.parametrize("suffix, package", [("med", "h5py"), ("exo", "netCDF4")])
def test_a_missing_package_is_named(suffix, package, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(ValueError, match=f"needs the package {package}"):
        read(write(tmp_path, {f"a.{suffix}": b"\x89HDF\0"}))


def test_a_missing_companion_is_an_os_error(tmp_path):
    with pytest.raises(FileNotFoundError, match="more.txt"):
        read(write(tmp_path, {"a.inp": ABAQUS["included"][0]}))
    path = written(tmp_path / "a.xdmf")
    path.with_suffix(".h5").unlink()
    with pytest.raises(FileNotFoundError, match="a.h5"):
        read(path)
