"""What meshio needs to read an Abaqus file right.

It stops a table at a comment, keeps only the last table of nodes and the last set of a name, and gives the
set of a table of elements to the wrong table. So it gets a text with none of these, and numbered sets.
"""

import re
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from .source import Refusal, decoded, load

PLANE = re.compile(r"(?:(?:AC|DC|EMC)2D|DCAX|CAX|CPE|CPS|M3D|DS)([34689])[A-Z]*")
SAME_SHAPE = {
    "3": "CPS3",
    "4": "CPS4",
    "6": "CPE6",
    "8": "S8R",
    "9": "S9R5",
}  # nodes: a type that meshio knows
GENERATORS = "NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY"
UNUSED = "SURFACE|EQUATION|MPC|TIE|COUPLING|BOUNDARY|[CD]S?(FLUX|LOAD)|[CS]?FILM"
MAX_INCLUDES = 100
Listed = list[tuple[str, Any]]  # a name, with meshio's name for its members, a table's number, or other sets


class Deck:
    """`text` is for meshio, and `sets` gives back the names of the sets that it finds there."""

    def __init__(self, path: Path, text: str, notices: list[str]) -> None:
        self.listed: dict[str, Listed] = {"ELSET": [], "NSET": []}
        tables: list[str] = []
        nodes, sets, seen = "", [], []
        text = re.sub(r"(?m)^[ \t]*\*\*.*\n?", "", _included(path, text))
        for i, block in enumerate(re.split(r"(?m)^[ \t]*\*", text)[1:]):
            head, _, body = re.sub(r"\A(.*,)[ \t]*\n(?=.*=)", r"\1", block).partition("\n")
            keyword, *words = (word.strip() for word in head.split(","))
            options = {
                key.strip().upper(): value.strip(' "') for key, _, value in (w.partition("=") for w in words)
            }
            seen.append(keyword := keyword.upper())
            body = body.strip() + "\n"
            if keyword in ("INSTANCE", "SYSTEM") and re.search("[1-9]", body):
                notices.append(f"the change of coordinates in *{keyword} was not applied")
            if keyword in GENERATORS or keyword == "NODE" and options.get("SYSTEM", "R").upper() != "R":
                raise Refusal(
                    f"meshio does not follow *{head.strip()}: save plain lists of nodes and elements"
                )
            if "INPUT" in options and keyword in ("NODE", "ELEMENT"):
                body = decoded(load(path.parent / options["INPUT"])) + "\n"
            if keyword == "NODE":
                nodes += body
                if name := options.get("NSET"):
                    sets.append(f"*NSET, NSET={i}\n" + re.sub(r",.*| ", "", body))
                    self.listed["NSET"].append((name, str(i)))
            elif keyword == "ELEMENT":
                kind = options["TYPE"].upper()
                if name := options.get("ELSET"):
                    self.listed["ELSET"].append((name, len(tables)))
                tables.append(
                    f"*ELEMENT, TYPE={SAME_SHAPE[m[1]] if (m := PLANE.fullmatch(kind)) else kind}\n{body}"
                )
            elif keyword in ("NSET", "ELSET"):
                items = re.findall(r'"[^"]*"|[^,\s]+', body)
                numbers = ",".join(filter(str.isdecimal, items))
                if "GENERATE" in options:
                    numbers = _generated(body, len(text))
                sets.append(f"*{keyword}, {keyword}={i}\n{numbers}\n")
                others = [item.strip('"') for item in items if not item.isdecimal()]
                self.listed[keyword] += [(options[keyword], str(i)), (options[keyword], others)]
                if keyword == "NSET" and "ELSET" in options:
                    notices.append(
                        f"the nodes that {options[keyword]!r} takes from a set of elements were left out"
                    )

        ids = re.findall(r"(?m)^\s*(\d+)", nodes)
        if seen.count("INSTANCE") > 1 or len(set(ids)) < len(ids):
            raise Refusal("it holds several parts or instances: save it without parts and assemblies")
        if unused := [f"*{keyword}" for keyword in dict.fromkeys(seen) if re.fullmatch(UNUSED, keyword)]:
            notices.append(f"{', '.join(unused)} were left out: state the conditions in the Problem")
        self.text = "".join([f"*NODE\n{nodes}", *tables, *sets])

    def sets(self, mesh: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        """The sets of cells, as {table: rows}, and of points."""
        cells = {key: dict(enumerate(blocks)) for key, blocks in mesh.cell_sets.items()}
        cells |= {i: {i: np.arange(len(block))} for i, block in enumerate(mesh.cells)}
        points = _merged(self.listed["NSET"], {key: {0: rows} for key, rows in mesh.point_sets.items()})
        return _merged(self.listed["ELSET"], cells), {name: at[0] for name, at in points.items() if at}


def _included(path: Path, text: str) -> str:
    for _ in range(MAX_INCLUDES):
        if not (match := re.search(r'(?im)^[ \t]*\*INCLUDE\s*,\s*INPUT\s*=\s*"?([^"\n]*[^"\s]).*', text)):
            return text
        text = text[: match.start()] + decoded(load(path.parent / match[1])) + text[match.end() :]
    raise Refusal(f"it includes more than {MAX_INCLUDES} files, or itself: save the mesh as one file")


def _generated(body: str, most: int) -> str:
    """The numbers meant by lines "first, last, step". meshio wants a single line, and the step."""
    rows = [[*map(int, re.findall(r"\d+", line)), 1][:3] for line in body.split("\n") if line.strip()]
    spans = [range(first, last + 1, step) for first, last, step in rows]
    if sum(map(len, spans)) > most:
        raise Refusal("a set generates far more numbers than the file lists: correct its range")
    return ",".join(str(number) for span in spans for number in span)


def _merged(listed: Listed, found: dict[Any, Any]) -> dict[str, dict[int, Any]]:
    """Join the sets of one name, in which the case of letters does not count."""
    spelling: dict[str, str] = {}
    sets: dict[str, dict[int, Any]] = defaultdict(dict)
    for name, source in listed:
        own = sets[spelling.setdefault(name.upper(), name)]
        if isinstance(source, list):
            if unknown := [other for other in source if other.upper() not in spelling]:
                raise Refusal(f"the set {name!r} lists {unknown[0]!r}, which is no number and no earlier set")
            parts = [dict(sets[spelling[other.upper()]]) for other in source]
        else:
            parts = [found[source]]
        for table, rows in (item for part in parts for item in part.items() if len(item[1])):
            own[table] = np.union1d(own.get(table, rows), rows)
    return dict(sets)
