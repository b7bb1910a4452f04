"""What meshio needs to read an Abaqus file right.

It knows nothing of parts and instances, of quotes, or of most types of element. It stops a table at a
comment, and keeps only the last table of nodes and the last set of a name. So it gets the bare tables of
the one meshed part, and the sets are looked up here.
"""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..support import Ints
from .contents import VOLUME
from .source import Refusal, decoded, load, whole

PLANE = r"(?:(?:AC|DCC?|EMC)2D|(?:A|D|DC)?CG?AX|CPEG?|CPS|(?:M|R|SFM)3D|D?S|STRI)([34689])5?(?:[A-Z]\w*)?"
SAME_SHAPE = {3: "CPS3", 4: "CPS4", 6: "CPE6", 8: "S8R", 9: "S9R5"}  # nodes: a type that meshio knows
BENT = r"(?:(?:T[23]|[AD]C1)D3|(?:B|PIPE)[23]2|(?:D?S|M)AX2)[A-Z]*"  # listed as end, middle, end
LINE = rf"{BENT}|(?:(?:T[23]|[AD]CC?1|RB?[23])D2|(?:B|PIPE)[23][13]|(?:D?S|M)AX1|RAX2)[A-Z]*"
LUMPED = r"(?:MASS|ROTARYI|HEATCAP|SPRING|DASHPOT|CONN|DCOUP|D?GAP|JOINT)\w*"
GENERATORS = "NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY"
UNUSED = "SURFACE|EQUATION|MPC|TIE|COUPLING|BOUNDARY|[CD]S?(FLUX|LOAD)|[CS]?FILM"
NEEDED = {"ELEMENT": "TYPE", "NSET": "NSET", "ELSET": "ELSET", "PART": "NAME", "INSTANCE": "NAME"}
Sets = dict[str, Ints]
Block = tuple[str, dict[str, str], str, str]  # a keyword, its options, its data, and its part or ""


def prepare(path: Path, text: str, notices: list[str]) -> tuple[str, Sets, Sets]:
    """A text for meshio, and the rows of its cells and of its points that each set holds."""
    blocks = list(_blocks(path, text, notices))
    if unused := dict.fromkeys(f"*{keyword}" for keyword, *_ in blocks if re.fullmatch(UNUSED, keyword)):
        notices.append(f"{', '.join(unused)} were left out: state the conditions in the Problem")
    meshed = {own for key, given, _, own in blocks if key == "ELEMENT" and re.fullmatch(PLANE, given["TYPE"])}
    found = [(own, given["NAME"]) for key, given, _, own in blocks if key == "INSTANCE" and own in meshed]
    (part, instance), *others = found + [("", "")] * ("" in meshed) or [(own, own) for own in meshed or [""]]
    nodes = [row for key, _, body, own in blocks if (key, own) == ("NODE", part) for row in _rows(body)]
    if others or len({int(row[0]) for row in nodes}) < len(nodes):
        raise Refusal("it holds several parts or instances, or a node twice: save it without assemblies")
    text = "".join(",".join(x or "0" for x in [*row, "", ""][:4]) + "\n" for row in nodes)
    text, tables = "*NODE\n" + re.sub(r"(?<=[\d.])[dD]", "e", text), {}
    for i, (keyword, options, body, own) in enumerate(blocks):
        if keyword != "ELEMENT" or not body.strip():
            continue
        if plane := re.fullmatch(PLANE, kind := options["TYPE"]):
            kind, numbers = SAME_SHAPE[int(plane[1])], re.findall(r"[^,\s]+", body)[:: int(plane[1]) + 1]
        elif re.fullmatch(LINE, kind):
            rows, end = _rows(body), 3 if re.fullmatch(BENT, kind) else 2
            kind, numbers = "T2D2", [row[0] for row in rows]
            body = "".join(f"{row[0]},{row[1]},{row[end]}\n" for row in rows)
        elif not re.fullmatch(LUMPED, kind):
            solid = re.match(r"[A-Z]*3D|SC\d", kind)
            raise Refusal(VOLUME if solid else f"the element type {kind} is unknown: use one like CPS3")
        if own == part and not re.fullmatch(LUMPED, kind):
            text, tables[i] = f"{text}*ELEMENT, TYPE={kind}\n{body}\n", whole([*map(int, numbers)])
        else:
            notices.append(f"elements of type {options['TYPE']} were left out: they are no cells of the mesh")
    ids = {"NSET": whole([int(row[0]) for row in nodes]), "ELSET": np.concatenate([[], *tables.values()])}
    return text, *_sets(blocks, part, f"{instance}." * bool(part), ids, tables, notices)


def _blocks(path: Path, text: str, notices: list[str]) -> Iterator[Block]:
    part = ""
    for block in re.split(r"(?m)^[ \t]*\*", re.sub(r"(?m)^[ \t]*\*\*.*\n?", "", text))[1:]:
        head = re.findall(r"(?i)\A(?:.*,[ \t]*\n(?=.*=|\s*(?:generate|internal|unsorted)\b))*.*", block)[0]
        words = [word.partition("=") for word in re.findall(r'(?:"[^"]*"|[^,"])+', head)]
        options = {"".join(key.upper().split()): value.strip().strip('"') for key, _, value in words}
        keyword, body = next(iter(options), ""), block[len(head) :]
        options["TYPE"] = options.get("TYPE", "").upper()
        if keyword in NEEDED and not options.get(NEEDED[keyword]):
            raise Refusal(f"*{head.strip()} lacks {NEEDED[keyword]}=: add it")
        if keyword in ("PART", "INSTANCE", "ENDPART", "ENDINSTANCE"):
            part = (options.get("PART") or options.get("NAME", "")).upper()
        if keyword in ("INSTANCE", "SYSTEM") and re.search("[1-9]", body):
            notices.append(f"the change of coordinates in *{keyword} was not applied")
        if keyword in GENERATORS or keyword == "NODE" and options.get("SYSTEM", "R").upper() != "R":
            raise Refusal(f"meshio does not follow *{head.strip()}: save plain lists of nodes and elements")
        if "INPUT" in options and keyword in ("NODE", "ELEMENT"):
            body = re.sub(r"(?m)^[ \t]*\*\*.*", "", decoded(load(path.parent / options["INPUT"])))
        yield keyword, options, body, part


def _rows(body: str) -> list[list[str]]:
    return [[field.strip() for field in line.split(",")] for line in body.split("\n") if line.strip(", \t")]


def _sets(
    blocks: list[Block], part: str, prefix: str, ids: Sets, tables: dict[int, Ints], notices: list[str]
) -> tuple[Sets, Sets]:
    """The rows of the elements, and of the nodes, in each set. The case of a name's letters does not count.

    `ids` and `tables` hold the file's numbers for them. A set of the part has the `prefix` "instance." for
    the assembly, and keeps it if the assembly has a set of that name too.
    """
    sets: dict[str, Sets] = {"ELSET": {}, "NSET": {}}
    spelling: dict[str, str] = {}
    for i, (keyword, options, body, own) in enumerate(blocks):
        kind = {"NODE": "NSET", "ELEMENT": "ELSET"}.get(keyword, keyword)
        if kind not in sets or not options.get(kind) or own not in ("", part):
            continue
        name = prefix * bool(own) + options[kind]
        name, known, numbers = spelling.setdefault(name.upper(), name), sets[kind], []
        scope = prefix if own else f"{options['INSTANCE']}." if part and "INSTANCE" in options else ""
        members = [known.get(name, np.arange(0)), tables.get(i, np.arange(0))]
        if "GENERATE" in options and scope.upper() == prefix.upper():
            for first, last, step in ([*map(int, filter(None, row)), 1][:3] for row in _rows(body)):
                members.append(ids[kind][(first <= ids[kind]) & (ids[kind] <= last)])
                members[-1] = members[-1][(members[-1] - first) % step == 0]
        elif keyword != "ELEMENT":
            listed = re.sub(",.*", "", body) if keyword == "NODE" else body
            for item in re.findall(r'(?:"[^"]*"|[^,\s"])+', listed):
                label = (scope + item.replace('"', "")).upper()
                if (ours := label.startswith(prefix.upper())) and label[len(prefix) :].isdecimal():
                    numbers.append(int(label[len(prefix) :]))
                elif spelling.get(label) in known:
                    members.append(known[spelling[label]])
                elif ours:
                    raise Refusal(f"the set {name!r} lists {item!r}, which is no number and no earlier set")
                else:
                    numbers.append(-1)  # a reference point, or a member of another part
        known[name] = np.concatenate([*members, whole(numbers)])
        if not np.isin(numbers, ids[kind]).all() or keyword == "NSET" and "ELSET" in options:
            notices.append(f"the set {name!r} has members that are not listed in the mesh, and were left out")
    short = {n: n if (b := n.removeprefix(prefix)).upper() in spelling else b for n in spelling.values()}
    cells, points = ({short[n]: np.flatnonzero(np.isin(ids[k], sets[k][n])) for n in sets[k]} for k in sets)
    return cells, points
