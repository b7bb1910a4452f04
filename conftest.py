"""The notebooks run with their pins, and one more test then moves each of their controls to both ends."""

import os
from collections import defaultdict

import nbformat
import numpy as np
import pytest
from hypothesis import settings
from nbval.plugin import IPyNbCell

os.environ.setdefault("AVEMLIB_PINS", "1")  # see `avemlib.checks.PINS`
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")

DRIVE = """
import gc
from avemlib.widgets import Panel

panels = [thing for thing in gc.get_objects() if type(thing) is Panel]
assert panels, "the notebook has no controls"
for panel in panels:
    first = bytes(panel.image.value)
    for name, control in panel.controls.items():
        start, pictures = control.index, {first}
        for end in {0, len(control.options) - 1} - {start}:
            control.index = end
            pictures.add(bytes(panel.image.value))
        assert len(pictures) > 1 and not panel.status.value, f"the control {name} does nothing"
        control.unobserve(panel.update, "value")
        control.index = start
        control.observe(panel.update, "value")
    panel.close()
"""


@pytest.fixture(autouse=True)
def docstring_examples(request):
    """An example in a docstring knows `av` and `np`, and writes its files into a folder of its own."""
    if not isinstance(request.node, pytest.DoctestItem):
        yield
        return
    import avemlib  # not above: it reads AVEMLIB_PINS

    request.getfixturevalue("doctest_namespace").update(av=avemlib, np=np)
    request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
    with np.printoptions(legacy="1.25"):  # 0.5, and not np.float64(0.5)
        yield


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    report = yield
    if report.passed and report.result and isinstance(last := report.result[-1], IPyNbCell):
        cell, options = nbformat.v4.new_code_cell(DRIVE), defaultdict(bool)
        report.result.append(
            IPyNbCell.from_parent(
                collector, name="controls", cell_num=last.cell_num + 1, cell=cell, options=options
            )
        )
    return report
