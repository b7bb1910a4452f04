"""The loops keep their numbers: every step of some runs, against the record of a release."""

import json

import numpy as np
import pytest
from histories import FILE, RUNS, record

RECORDED = json.loads(FILE.read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", RUNS)
def test_a_history_is_as_recorded(name):
    old, new = RECORDED[name], record(RUNS[name]())
    assert (new["converged"], new["stop_reason"]) == (old["converged"], old["stop_reason"])
    assert list(new["history"]) == list(old["history"])
    for key, values in old["history"].items():
        if key == "module":
            assert new["history"][key] == values
        else:  # another BLAS rounds differently
            np.testing.assert_allclose(new["history"][key], values, rtol=1e-8, atol=1e-14, err_msg=key)
