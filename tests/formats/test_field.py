"""Files as users bring them. Those in `SILENT` each hold the unit square."""

import gzip
import re
from pathlib import Path

import pytest
from mesh_samples import SAMPLES, check, encoded, measures, read, write

import avemlib as av
from avemlib.mesh import PolygonMesh

FIELD = Path(__file__).parents[1] / "field"
PLATE, HALVES = {"plate": 1, 4: 1}, {1: 0.5, 2: 0.5}
SIDES = {"left": 1, "right": 1, "walls": 2}
NUMBERS = {1: 1, 2: 1, 3: 2}
LEVELS = {"refinement_level=1": 0.25, "refinement_level=2": 0.75}
SILENT = {
    "electrode.msh": ({"ground": 1, "walls": 2, "hot": 1, 1: 1, 2: 2, 3: 1}, PLATE, {"hot": 1, 3: 1}),
    "wire.msh": ({"cold": 2, "walls": 2, 1: 2, 2: 2}, PLATE, {"wire": 1, 3: 1}),
    "topology.msh": (SIDES | NUMBERS, PLATE),
    "signed_tags.vtk": ({5: 2, 6: 2}, {9: 1}),
    "two_arrays.vtu": ({}, HALVES | LEVELS | {"subdomain_id=1": 0.5, "subdomain_id=2": 0.5}),
    "float_labels.vtu": ({}, HALVES),
    "pde_toolbox.mat": (dict.fromkeys([1, 2, 3, 4], 1), HALVES),
    "ifem.mat": ({"dirichlet": 2, "neumann": 2}, {}),
    "plate.inp": (
        SIDES | {f"Line{i}": 0.5 if i % 3 else 1 for i in range(1, 7)},
        dict.fromkeys(["steel", "copper", "Surface1", "Surface2"], 0.5),
    ),
    "freefem.msh.gz": ({1: 4}, {0: 1}),
}


@pytest.mark.parametrize("kind", [av.Mesh, PolygonMesh])
@pytest.mark.parametrize("file", SILENT)
def test_a_file_gives_its_parts_in_silence(file, kind, capfd):
    mesh, notices = read(FIELD / file, kind)
    check(mesh, 1, 4, SILENT[file])
    assert not notices and capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    "file, name, x",
    [("ifem.mat", "dirichlet", {0, 1}), ("plate.inp", "left", {0}), ("pde_toolbox.mat", 2, {1})],
)
def test_a_part_is_where_the_file_puts_it(file, name, x):
    mesh, _ = read(FIELD / file)
    assert set(mesh.points[mesh.boundary_edges(name), 0].ravel()) == x


WORDED = {  # file: area, perimeter, and the boundary parts, regions and lines that have a word for a name
    "two_scopes.inp": (4, 8, {"Set-1": 2}, {"Set-1": 2, "Part-1-1.Set-1": 2, "Set-2": 2}, {}),
    "quoted_names.inp": (4, 8, {"left, hot": 2, "left, cold": 2}, {}, {}),
    "second_order.inp": (4, 8, {"bottom": 2}, {}, {}),
    "reference_point.inp": (4, 8, {}, {}, {}),
    "repeated_group.obj": (2, 6, {}, {"a": 1.5, "b": 0.5}, {}),
    "netgen.vol": (
        *(2, 6, {"bottom": 2, "right side": 1, "top": 2, "left": 1}),
        *({"air": 1.75, "iron": 0.25}, {"iface": 2}),
    ),
    "no_groups.med": (2, 6, {}, {}, {}),
    # These were written by Gmsh 4.15.
    "gmsh.bdf": (2, 6, {}, {}, {}),
    "gmsh.stl": (2, 6, {}, {}, {}),
    "gmsh.su2": (2, 6, {"left": 1, "walls": 4}, {}, {}),
    "gmsh.med": (2, 6, {"left": 1, "walls": 4}, {"steel": 1, "copper": 1}, {}),
}


@pytest.mark.parametrize("kind", [av.Mesh, PolygonMesh])
@pytest.mark.parametrize("file", WORDED)
def test_a_file_that_goes_through_meshio_keeps_its_names(file, kind):
    if file.endswith(".med"):
        pytest.importorskip("h5py")
    mesh, _ = read(FIELD / file, kind)
    check(mesh, *WORDED[file][:2])
    for found, expected in zip(measures(mesh), WORDED[file][2:], strict=True):
        assert {name: size for name, size in found.items() if isinstance(name, str)} == pytest.approx(
            expected
        )


def test_an_stl_file_may_have_empty_lines(tmp_path):
    text = (FIELD / "gmsh.stl").read_text().replace("endfacet\n", "endfacet\n\n")
    check(read(write(tmp_path, {"a.stl": text + "  \n\n"}))[0], 2, 6)


def test_the_assemblys_set_keeps_its_name():
    mesh, _ = read(FIELD / "two_scopes.inp")
    assert (mesh.centroids(mesh.region("Set-1"))[:, 0] < 1).all()
    assert (mesh.centroids(mesh.region("Part-1-1.Set-1"))[:, 1] < 1).all()


@pytest.mark.parametrize(
    "file, cause, old, new, area",
    [
        (
            "large_fields.bdf",
            "large fields",
            r"CQUAD4\*.*\n.*",
            "CQUAD4  2       1       2       5       6       3",
            2,
        ),
        ("two_grids.xdmf", "several grids", r'<Grid Name="facet_tags".*', "", 1),
    ],
)
def test_a_refusal_names_the_cause_and_its_remedy_works(file, cause, old, new, area, tmp_path):
    with pytest.raises(ValueError, match=cause):
        read(FIELD / file)
    check(read(write(tmp_path, {file: re.sub(old, new, (FIELD / file).read_text())}))[0], area, 2 + 2 * area)


def test_netgens_own_file_of_a_refined_and_curved_mesh(tmp_path):
    labels = ["wall", "far end", "wall", "inlet"]
    ngsolve = pytest.importorskip("ngsolve")
    geometry = pytest.importorskip("netgen.geom2d").SplineGeometry()
    geometry.AddRectangle((0, 0), (2, 1), bcs=labels)
    theirs = ngsolve.Mesh(geometry.GenerateMesh(maxh=0.7))
    theirs.Refine()
    theirs.Curve(3)
    theirs.ngmesh.Save(str(tmp_path / "a.vol"))
    mesh, notices = read(tmp_path / "a.vol")
    assert [measures(mesh)[0][name] for name in labels] == pytest.approx([4, 1, 4, 1])
    assert mesh.n_elements == theirs.ne and "curving" in notices


def test_periodic_sides_get_a_notice():
    mesh, notices = read(FIELD / "periodic.msh")
    check(mesh, 1, 4, (SIDES | NUMBERS, PLATE))
    assert "not made periodic" in notices


def test_a_surface_that_was_not_saved_gets_a_notice(tmp_path):
    mesh, notices = read(FIELD / "half_saved.msh")
    check(mesh, 0.5, 3)
    assert "a surface seems to be missing" in notices and "Physical Surface" in notices
    text = (FIELD / "half_saved.msh").read_text()  # also if no labelled line gives it away
    text = text[: text.index("7 16 1 16")] + "1 8 1 16\n" + text[text.index("2 1 2 8") :]
    assert "Physical Surface" in read(write(tmp_path, {"a.msh": text}))[1]


def test_two_meshes_are_both_named():
    mesh, notices = read(FIELD / "two_meshes.mat")
    check(mesh, 1, 4)
    assert "coarse.node/elem was read, and not wide.node/elem" in notices


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize("zipped", [slice(None), slice(1), slice(1, None)])
def test_any_of_the_files_may_be_gzipped(name, zipped, tmp_path):
    files, parts = SAMPLES[name]

    def packed(data):  # in two members, as `cat` or a parallel gzip makes it
        return gzip.compress(data[:50]) + gzip.compress(data[50:])

    chosen = [file for file in list(files)[zipped] if not file.endswith(".gz")]
    files = dict(
        (f"{f}.gz", packed(encoded(data))) if f in chosen else (f, data) for f, data in files.items()
    )
    for path in [write(tmp_path, files)] + [tmp_path] * (len(files) > 1):
        mesh, notices = read(path)
        check(mesh, parts=parts)
        assert not notices
