"""Files as users bring them. Those of tests/field each hold the unit square."""

from pathlib import Path

import pytest
from mesh_samples import check, read

FIELD = Path(__file__).parents[1] / "field"
PLATE = {"plate": 1, 4: 1}
SILENT = {
    "electrode.msh": ({"ground": 1, "walls": 2, "hot": 1, 1: 1, 2: 2, 3: 1}, PLATE, {"hot": 1, 3: 1}),
    "wire.msh": ({"cold": 2, "walls": 2, 1: 2, 2: 2}, PLATE, {"wire": 1, 3: 1}),
}


@pytest.mark.parametrize("file", SILENT)
def test_a_file_gives_its_parts_in_silence(file, capfd):
    mesh, notices = read(FIELD / file)
    check(mesh, 1, 4, SILENT[file])
    assert not notices and capfd.readouterr() == ("", "")
