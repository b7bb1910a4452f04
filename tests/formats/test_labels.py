"""Labels reach the mesh in whatever form a file holds them, and what is not used gets a notice."""

import re
import struct

import numpy as np
import pytest
from mesh_samples import (
    LABEL,
    LINES,
    NUMBERED,
    POINTS,
    REGION,
    TAGS,
    TRIANGLES,
    XYZ,
    check,
    dolfin,
    gmsh,
    grid,
    halved,
    measures,
    medit,
    medit_binary,
    read,
    rows,
    triangle,
    vtk,
    vtu,
    write,
)

VALUES = " ".join(map(str, [*LABEL, *REGION]))
BARE = vtk(4.2).decode().partition("CELL_DATA")[0] + "CELL_DATA 19\n"
BARE_BINARY = vtk(4.2, True).partition(b"CELL_DATA")[0] + b"CELL_DATA 19\n"
FULL = vtk(4.2).decode()
LEGACY = {
    "colours": BARE + "COLOR_SCALARS tag 1\n" + " ".join(f"{v / 255:.6g}" for v in [*LABEL, *REGION]),
    "binary colours": BARE_BINARY + b"COLOR_SCALARS tag 1\n" + bytes([*LABEL, *REGION]) + b"\n",
    "tabs": FULL[:40] + FULL[40:].replace(" ", "\t"),
    "field with tabs": BARE + f"FIELD\tf\t1\ntag\t1\t19\tint\n{VALUES}\n",
    "on the header's line": BARE + f"SCALARS tag int 1\nLOOKUP_TABLE default {VALUES}\n",
    "field on one line": BARE + f"FIELD cell_data 1 cells 1 19 int {VALUES}\n",
    "all on one line": FULL[:60] + FULL[60:].replace("\n", " "),
    "version 5 on one line": vtk(5.1)[:60] + vtk(5.1)[60:].replace(b"\n", b" "),
    "no table": BARE + f"SCALARS tag int\n{VALUES}\n",
    "reals": BARE + f"SCALARS f double\nLOOKUP_TABLE default\n{VALUES}\n",
    "a broken result": FULL.replace("nan nan", "1.#QNAN -nan(ind)", 1),
}


@pytest.mark.parametrize("form", LEGACY)
def test_forms_of_legacy_vtk(form, tmp_path):
    mesh, notices = read(write(tmp_path, {"a.vtk": LEGACY[form]}))
    check(mesh, parts=NUMBERED)
    assert not notices


def test_escapes_in_a_legacy_name_are_undone(tmp_path):
    text = BARE + f"FIELD f 2\nmy%20colour 1 19 int\n{'1 ' * 19}\nZ%C3%A4hler%20tag 1 19 int\n{VALUES}\n"
    regions = measures(read(write(tmp_path, {"a.vtk": text}))[0])[1]
    assert regions == {"my colour=1": 6, "Zähler tag=1": 2, "Zähler tag=2": 4, 1: 2, 2: 4}


def with_arrays(**arrays):
    listed = "".join(
        f'<DataArray Name="{name}" type="{a.dtype.name.title()}" format="ascii">{rows(a)}</DataArray>'
        for name, a in arrays.items()
    )
    return {
        "a.vtu": vtu([(XYZ, TRIANGLES, [5] * 12, {})]).replace(b"<CellData>", b"<CellData>" + listed.encode())
    }


@pytest.mark.parametrize("decoy", ["refinement_level", "stage", "partition", "preferred", "MaterialLevel"])
@pytest.mark.parametrize("name", ["subdomain_id", "medit:ref", "CellTags", "mat_id"])
def test_the_numbers_come_from_the_array_that_is_named_like_labels(decoy, name, tmp_path):
    arrays = {decoy: 1 + np.arange(12) % 2, "heat": np.linspace(0, 1, 12), name: REGION * 1.0}
    mesh, notices = read(write(tmp_path, with_arrays(**arrays)))
    check(mesh, parts=({}, {1: 2, 2: 4, f"{name}=1": 2, f"{name}=2": 4, f"{decoy}=1": 3, f"{decoy}=2": 3}))
    assert not notices


def test_real_labels_may_be_fractions_or_missing(tmp_path):
    material = np.where(REGION == 1, 0.1, 2)
    material[-1] = np.nan
    check(read(write(tmp_path, with_arrays(material=material)))[0], parts=({}, {"0.1": 2, 2: 3.5}))


def test_fractional_and_further_attributes_of_triangle(tmp_path):
    for columns, regions in [
        ([REGION / 2], {"0.5": 2, 1: 4}),
        ([7, REGION], {1: 2, 2: 4, "attribute1=7": 6, "attribute2=1": 2, "attribute2=2": 4}),
    ]:
        ele = f"12 3 {len(columns)}\n" + rows(np.arange(1, 13), TRIANGLES + 1, *columns)
        mesh, notices = read(write(tmp_path, triangle() | {"a.1.ele": ele}))
        check(mesh, parts=(NUMBERED[0], regions))
        assert not notices


def entity_ids(labels, corner=()):
    cells = [*LINES, *TRIANGLES, *[[0]] * len(corner)]
    types = [3] * 7 + [5] * 12 + [1] * len(corner)
    return {"a.vtu": vtu([(XYZ, cells, types, {"CellEntityIds": [*labels, *-REGION * 2, *corner]})])}


def test_gmshs_minus_one_is_no_group(tmp_path):
    labels = [1, 1, -1, -1, -1, 5, -5]
    for corner in [-1], []:  # without Mesh.SaveAll it can only be group 1, reversed
        mesh, notices = read(write(tmp_path, entity_ids(labels, corner)))
        check(mesh, parts=({1: 2}, {2: 2, 4: 4}, {5: 2}))
        assert ("group 1 reversed" in notices) != bool(corner)


def test_unmarked_inner_edges_are_no_line(tmp_path):
    """Else a condition on the boundary part of that number would hold all over the domain."""
    edges = np.unique(np.sort(TRIANGLES[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)), axis=0)
    on_interface = (POINTS[edges, 0] == 1).all(axis=1)
    text = medit(Triangles=(TRIANGLES, REGION), Edges=(edges, 5 * on_interface))
    check(read(write(tmp_path, {"a.mesh": text}))[0], parts=({0: 10}, *NUMBERED[1:]))
    values = "".join(
        f'<value cell_index="{c}" local_entity="{e}" value="{5 if (POINTS[side, 0] == 1).all() else 99}"/>'
        for c, cell in enumerate(TRIANGLES)
        for e, side in enumerate(np.sort(cell)[[[1, 2], [0, 2], [0, 1]]])
    )
    text = re.sub(r'(?s)(dim="1">).*?(</mesh_value)', rf"\1{values}\2", dolfin())
    check(read(write(tmp_path, {"a.xml": text}))[0], parts=({99: 10}, *NUMBERED[1:]))


def marked(markers, points=POINTS, triangles=TRIANGLES):
    return {
        "a.node": f"{len(points)} 2 0 1\n" + rows(np.arange(len(points)), points, markers),
        "a.ele": f"{len(triangles)} 3 0\n" + rows(np.arange(len(triangles)), triangles),
    }


def test_marked_points_inside_make_a_line(tmp_path):
    mesh, notices = read(write(tmp_path, marked(5 * (POINTS[:, 0] == 1))))
    assert measures(mesh)[2] == {5: 2} and "the line 5 is given by its points only" in notices


def test_markers_that_fill_an_area_make_no_line(tmp_path):
    points, quads = grid(4, 4)
    mesh, notices = read(write(tmp_path, marked(1, points, halved(quads))))
    check(mesh, 16, 16, ({1: 16}, {}))
    assert not notices


def test_an_array_of_the_points_marks_the_boundary(tmp_path):
    text = vtu([(XYZ, TRIANGLES, [5] * 12, {})]).decode()
    markers = np.where(POINTS[:, 0] == 0, 3, 0)
    array = (
        f'<PointData><DataArray Name="boundary_marker" type="Int32">{rows(markers)}</DataArray></PointData>'
    )
    mesh, notices = read(write(tmp_path, {"a.vtu": text.replace("<CellData>", array + "<CellData>")}))
    check(mesh, parts=({3: 2}, {}))
    assert not notices


OLD = gmsh(2.2).decode()


def with_point(vertex, name=None):
    text = OLD.replace("$Elements\n37\n", f"$Elements\n38\n99 15 2 8 1 {TAGS[vertex]}\n")
    return {"a.msh": text.replace('5\n1 3 "inlet"', f'6\n0 8 "{name}"\n1 3 "inlet"') if name else text}


def test_gmsh_2_0_gives_names_no_dimension(tmp_path):
    text = re.sub(r"(?s)(\$PhysicalNames\n).*?(\$End)", r'\g<1>2\n4 "floor"\n2 "right"\n\2', OLD)
    boundaries, regions, _ = measures(read(write(tmp_path, {"a.msh": text}))[0])
    assert (boundaries["floor"], regions["right"]) == (3, 4)


BINARY = medit_binary()[:-4]
UNUSED = [
    ({"a.msh": OLD + "$Periodic\n1\n1 2 4\n1\n1000 979\n$EndPeriodic\n"}, "not made periodic"),
    ({"a.mesh": medit().replace("End", "PeriodicVertices\n1\n1 4\nEnd")}, "not made periodic"),
    ({"a.meshb": BINARY + struct.pack("<6i", 82, len(BINARY) + 20, 1, 1, 4, 54)}, "not made periodic"),
    ({"a.mesh": medit() * 2}, "several meshes"),
    ({"a.xml": re.sub(r"(?s)<mesh .*</mesh>", r"\g<0>\g<0>", dolfin())}, "several meshes"),
    (with_point(5), "points labelled [8]"),
    (with_point(1, "pin"), "points labelled ['pin', 8]"),
    (with_point(3, "inlet"), "points labelled ['inlet']"),
    (entity_ids(LABEL, [8]), None),
    (
        {"a.vtu": vtu([(XYZ, [*TRIANGLES, [5]], [5] * 12 + [1], {"tag": [*REGION, 8]})])},
        "points labelled [8]",
    ),
    (marked(8 * (np.arange(12) == 5)), "points labelled [8]"),
    ({"a.xml": dolfin().replace('dim="1"', 'dim="0"')}, "single points"),
    ({"a.msh": OLD + '$ElementData\n1\n"material"\n0\n0\n$EndElementData\n'}, "'material' were left out"),
    ({"a.vtk": BARE + "FIELD f 1\nname 1 19 string\n" + "steel\n" * 19}, "text 'name' was left out"),
    (with_arrays(a=REGION, b=3 - REGION), "by the array 'a', though 'b' is as likely"),
    (with_arrays(vtkGhostType=32 * (REGION - 1)), "hidden"),
    # What changes nothing stays silent.
    ({"a.msh": OLD + "$Periodic\n0\n$EndPeriodic\n"}, None),
    ({"a.msh": OLD + '$ElementData\n1\n"heat"\n0\n0\n$EndElementData\n'}, None),
    (with_point(3, "corner"), None),
    (with_arrays(a=REGION, b=REGION), None),
]


@pytest.mark.parametrize("files, notice", UNUSED, ids=[str(notice) for _, notice in UNUSED])
def test_what_is_not_used_gets_a_notice_if_it_could_matter(files, notice, tmp_path):
    mesh, notices = read(write(tmp_path, files))
    check(mesh)
    assert notice in notices if notice else not notices


@pytest.mark.parametrize(
    "files, cause",
    [
        ({"a.vtk": FULL * 2}, "several meshes"),
        ({"a.mesh": medit().replace("End", "") * 2}, "several meshes"),
        (
            {"a.mesh": medit(Triangles=(TRIANGLES, 1), TrianglesP3=([range(10)], 1))},
            "trianglesp3 are not read",
        ),
        ({"a.mesh": medit(Triangles=(TRIANGLES, 1), Pyramids=([range(5)], 1))}, "volume"),
    ],
)
def test_cells_are_never_dropped(files, cause, tmp_path):
    with pytest.raises(ValueError, match=cause):
        read(write(tmp_path, files))
