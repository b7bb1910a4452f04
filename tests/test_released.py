"""Programs keep working: each released name keeps its import path, its parameters and their defaults.

`released.json` maps "module:name" to the signature at the first release, or to null for what is not called.
`released_2.json` has what the second release added.
"""

import inspect
import json
import subprocess
import sys
from functools import reduce
from importlib import import_module
from pathlib import Path

import avemlib as av
from avemlib.aliases import ALIASES

RELEASED = [
    item
    for path in Path(__file__).parent.glob("released*.json")
    for item in json.loads(path.read_text(encoding="utf-8")).items()
]


def parameters(function):
    def default(value):
        return getattr(value, "__name__", None) or repr(value)

    return [
        f"{p.kind.value} {p.name}={default(p.default)}"
        for p in inspect.signature(function).parameters.values()
    ]


def keeps(old, new):
    """Whether every call that fits the `old` parameters means the same with the `new` ones."""
    # A parameter that had to be given may gain a default.
    new = [needed if (needed := p.partition("=")[0] + "=_empty") in old else p for p in new]
    by_position = [parameter for parameter in old if parameter[0] in "012"]
    added = [parameter for parameter in new if parameter not in old]
    return (
        new[: len(by_position)] == by_position
        and set(old) <= set(new)
        and not any(p.endswith("=_empty") for p in added)
    )


def test_released_names_keep_their_paths_and_parameters():
    broken = []
    for path, old in RELEASED:
        module, name = path.split(":")
        thing = reduce(getattr, name.split("."), import_module(module))
        if old is not None and not keeps(old.split("; ") if old else [], parameters(thing)):
            broken.append(path)
    assert not broken


def test_a_short_path_is_the_module_itself():
    for short, long in ALIASES.items():
        assert import_module(f"avemlib.{short}") is getattr(av, short) is import_module(f"avemlib.{long}")
    script = "from avemlib.editor import Editor; import sys; print('avemlib.figures' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"
