"""Saving, loading, continuing and exporting a run, and what a notebook shows of it."""

import csv
import zipfile
from pathlib import Path

import meshio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import avemlib as av
from avemlib import plots

SAVED = Path(__file__).parents[1] / "saved"
FORMAT_1 = SAVED / "format_1.npz"


def problem(**changes):
    mesh = av.problems.sector().named(regions={"<b>$up": lambda x, y: y > 0, 7: lambda x, y: y < 0})
    data = {"A": {"<b>$up": 1, 7: 3}, "c": lambda x, y: 1 + x, "f": lambda x, y: np.cos(x + y)}
    return av.Problem(mesh, **(data | changes), robin={"outer": (2, 1)})


@pytest.fixture(scope="module")
def run():
    return av.galerkin(problem(), degree=3, max_dofs=400, theta=0.6, gamma=2, max_index=2)


def assert_same(one, two):
    assert (one.converged, one.stop_reason, list(one.history)) == (
        two.converged,
        two.stop_reason,
        list(two.history),
    )
    np.testing.assert_array_equal(one.mesh.triangulation.triangles, two.mesh.triangulation.triangles)
    np.testing.assert_allclose(one.solution.node_values, two.solution.node_values, rtol=0, atol=1e-12)
    for key in set(one.history) - {"seconds", "module"}:
        np.testing.assert_allclose(one.history[key], two.history[key], rtol=1e-7, atol=1e-13, err_msg=key)


def test_a_loaded_run_is_whole(run, tmp_path):
    run.save(tmp_path / "run.npz")
    loaded = av.load(tmp_path / "run.npz")
    assert_same(loaded, run)
    assert loaded.solution(-0.3, 0.4) == run.solution(-0.3, 0.4) and loaded.settings == run.settings
    assert loaded.mesh.region_names == ["<b>$up", 7] and list(tmp_path.iterdir()) == [tmp_path / "run.npz"]
    ours, theirs = (each.mesh.refine([0, 5], 3, 1) for each in (loaded, run))
    np.testing.assert_array_equal(ours.boundary_edges("corner"), theirs.boundary_edges("corner"))
    assert av.solve(problem(), ours).load == pytest.approx(av.solve(problem(), theirs).load)
    assert plots.overview(loaded)._repr_png_() == plots.overview(run)._repr_png_()
    with pytest.raises(ValueError, match=r"load\(path, problem\)"):
        av.estimate(loaded.solution)
    again = av.estimate(av.load(tmp_path / "run.npz", problem()).solution)
    np.testing.assert_allclose(again.total2, run.estimate.total2, rtol=1e-9)


def test_the_file_of_format_1_opens_and_continues(run):
    old = av.load(FORMAT_1)
    assert_same(old, run)
    unbroken = av.galerkin(problem(), degree=3, max_dofs=1500, theta=0.6, gamma=2, max_index=2)
    assert_same(av.resume(old, problem(), max_dofs=1500), unbroken)


def wired(kind):
    """Without symmetry, so that round-off does not decide what is marked."""
    mesh = kind(av.problems.square(2).named(lines={"wire": lambda x, y: x == 0.5}))
    return av.Problem(mesh, f=1, dirichlet={"wire": lambda x, y: y}, point_sources={(0.2, 0.3): 1})


@pytest.mark.parametrize(
    ("file", "kind"), [("format_2.npz", lambda mesh: mesh), ("format_2_polygons.npz", av.PolygonMesh.of)]
)
def test_the_files_of_format_2_open_and_continue(file, kind):
    old = av.load(SAVED / file)
    assert old.mesh.line_names == ["wire"] and old.estimate.weighted_near.tolist() == [[0.2, 0.3], [0.5, 1]]
    assert_same(old, av.galerkin(wired(kind), max_dofs=100))
    assert_same(av.resume(old, wired(kind), max_dofs=300), av.galerkin(wired(kind), max_dofs=300))


@pytest.mark.parametrize("limit", [{"tol": 0.08}, {"tol": 0.02, "max_dofs": 900}], ids=str)
def test_avem_continues_as_if_unbroken(limit, tmp_path):
    wave = av.problems.wave_front()
    av.avem(wave, epsilon0=1.28, **limit).save(tmp_path / "run.npz")
    resumed = av.resume(av.load(tmp_path / "run.npz"), wave, tol=0.02, max_dofs=10**6)
    assert_same(resumed, av.avem(wave, epsilon0=1.28, tol=0.02))


def test_another_problem_is_refused(run):
    for other, cause in (problem(f=1), "f differs"), (av.problems.sine(), "first mesh differs"):
        with pytest.raises(ValueError, match=cause):
            av.resume(run, other)


def test_a_failed_save_keeps_the_old_file(run, tmp_path, monkeypatch):
    def full_disk(file, **arrays):
        file.write(b"PK")
        raise OSError("no space left")

    (path := tmp_path / "run.npz").write_bytes(b"old")
    monkeypatch.setattr(np, "savez", full_disk)
    with pytest.raises(OSError, match="no space"):
        run.save(path)
    assert path.read_bytes() == b"old" and list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format_version": 9}, "version is 9"),
        ({"header": np.array([print], dtype=object)}, "pickle"),
        ({"node_values": np.zeros(3)}, "does not fit"),
        ({"marked": np.array([10**9])}, "out of range"),
    ],
)
def test_a_wrong_file_is_refused_by_name(change, cause, tmp_path):
    with np.load(FORMAT_1) as archive:
        np.savez(tmp_path / "odd.npz", **(dict(archive) | change))
    with pytest.raises(ValueError, match=f"odd.npz.*{cause}"):
        av.load(tmp_path / "odd.npz")


def test_an_absurd_array_is_refused(tmp_path):
    with (
        zipfile.ZipFile(tmp_path / "huge.npz", "w") as archive,
        archive.open("format_version.npy", "w") as file,
    ):
        np.lib.format.write_array_header_1_0(
            file, {"descr": "<f8", "fortran_order": False, "shape": (10**14,)}
        )
    with pytest.raises(ValueError, match="huge.npz"):
        av.load(tmp_path / "huge.npz")
    with pytest.raises(OSError):
        av.load(tmp_path / "absent.npz")


@settings(max_examples=60)
@given(random=st.randoms(use_true_random=False), cut=st.booleans())
def test_a_damaged_file_is_refused_or_unharmed(run, tmp_path_factory, random, cut):
    data, path = bytearray(FORMAT_1.read_bytes()), tmp_path_factory.mktemp("saved") / "run.npz"
    data[at := random.randrange(len(data))] ^= random.randrange(1, 256)
    path.write_bytes(data[:at] if cut else data)
    try:
        assert_same(av.load(path), run)
    except ValueError as error:
        assert "run.npz cannot be read" in str(error)


@pytest.mark.parametrize("k", [1, 3])
def test_vtu_holds_the_polygons(k, tmp_path, capfd):
    run = av.galerkin(problem(), degree=k, max_dofs=400)
    run.to_vtu(tmp_path / "run.vtu")
    grid = meshio.read(tmp_path / "run.vtu")
    element = np.concatenate(grid.cell_data["element"])
    polygons = [grid.points[cell] for block in grid.cells for cell in block.data]
    areas = [np.cross(polygon, np.roll(polygon, -1, axis=0))[:, 2].sum() / 2 for polygon in polygons]
    np.testing.assert_allclose(areas, run.mesh.areas[element])
    np.testing.assert_array_equal(np.concatenate(grid.cell_data["eta2"]), run.estimate.eta2[element])
    np.testing.assert_array_equal(grid.point_data["u"], run.solution.node_values)
    assert max(map(len, polygons)) > 3 * k and len(polygons) == run.mesh.n_elements
    assert capfd.readouterr() == ("", "")


def test_csv_holds_all_digits(run, tmp_path):
    run.to_csv(tmp_path / "run.csv")
    with (tmp_path / "run.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    for key, column in run.history.items():
        np.testing.assert_array_equal([float(row[key]) for row in rows], column)
    with pytest.raises(OSError, match="no folder"):
        run.to_csv(tmp_path / "absent" / "run.csv")


def test_displays_have_a_picture_and_keep_names_as_text(run):
    for thing in run.mesh, run.solution.space, run.solution, run.estimate, run:
        assert "data:image/png" in thing._repr_html_() and type(thing).__name__ in repr(thing)
    assert "&lt;b&gt;$up" in run.mesh._repr_html_() and "<b>" not in run.mesh._repr_html_()


def test_displays_of_runs_with_nothing_to_plot():
    for each in av.galerkin(av.Problem(av.problems.square()), degree=1), av.avem(problem(), tol=9):
        assert all("<img" in thing._repr_html_() for thing in (each, each.estimate, each.solution))
