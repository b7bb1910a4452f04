"""What meshio gets wrong in each format: the files to refuse, the notices to give, the spelling it needs.

Each function returns a text for meshio, and the names that it would lose, as (dimension, number, name).
"""

import re

from .source import damaged

Spelt = tuple[str, list[tuple[int, int, str]]]
INSTEAD = "save it as Gmsh (.msh) or as VTU"
REFUSED = {  # (format, a pattern in a file that meshio would misread or fail on): the cause and the remedy
    ("cgns", ""): f"CGNS files are not read: {INSTEAD}",
    ("nastran", r"^C(TRI|QUAD|SHEAR|BAR|BEAM|ROD)\w* *\*|^=|^[ \t]+C(TRI|QUAD)"): "it has elements in large "
    "fields (CQUAD4*), indented or replicated with =, which are not read: write them out in small fields",
    ("nastran", r"^C(QUAD(?![489R]\b)|TRIA(?![36R]|X6)|PLST|TRAX3|[QT]PSTN)"): "it has a kind of element "
    "that is not read: use CTRIA3, CTRIA6, CQUAD4 or CQUAD8",
    ("obj", r"^\s*f\s[^#\n]*(?<!/)-"): "its faces count backwards from the last point: use positive indices",
    ("su2", r"^\s*NZONE\s*=\s*([2-9]|\d\d)"): "it holds several zones: save one of them",
    ("xdmf", r"(?s)<Grid\b.*<Grid\b"): "it holds several grids, such as tags or time steps, which are not "
    "read: keep only the mesh's <Grid> and add the parts with Mesh.named, or read the original Gmsh file",
}
DROPPED = {  # format: {a pattern in the file: what meshio skips there without a word}
    "abaqus": {r"^\s*\*ELEMENT.*=\s*\w*CG?AX(?!4P)": "that it is axisymmetric: multiply A, c and f by x"},
    "ansys": {r"\(": "the labels of zones (meshio writes this format for .msh unless file_format='gmsh')"},
    "exodus": {"num_side_sets": "side sets"},
    "mdpa": {r"^\s*Begin SubModelPart": "the sub-model parts"},
    "nastran": {r"^CORD[12]": "coordinate systems", r"^(SPC|MPC|RBE|SET)": "constraints and sets"},
    "netgen": {"^curvedelements": "the curving of the elements"},
    "obj": {r"^l\s": "lines", r"(?s)^(o|usemtl)\s.*^\1\s": "objects and materials: use groups (g)"},
    "permas": {r"^\s*\$[NE]SET": "sets"},
    "su2": {r"^\s*NPERIODIC\s*=\s*([2-9]|\d\d)": "periodic sides"},
    "tecplot": {r"(?s)^\s*ZONE\b.*^\s*ZONE\b": "all zones but the first"},
}


def nastran(text: str) -> Spelt:
    """In capitals, and without the angles and thicknesses of elements, which meshio takes for nodes."""
    bulk = re.split("BEGIN +BULK", re.sub(r"\$.*", "", text).upper().expandtabs())[-1]
    card = r"(?m)^((?:CTRIA[3R] {0,2}|CQUAD[4R] {0,2}FIELD)FIELD{5}).*(\n([+,]| {8}).*)*"
    return "BEGIN BULK\n" + re.sub(card.replace("FIELD", r"(?:,[^,\n]*+|[^,\n]{8})"), r"\1", bulk) + "\n", []


def netgen(text: str) -> Spelt:
    """Without the newer sections, and with segments in the older columns. Names may repeat or hold spaces."""
    bare = re.sub(r"(?m)^[ \t]*#.*|(?<=^endmesh)(?s:.*)", "", text)  # the geometry may follow the mesh
    _, *pieces = re.split(r"(?m)^[ \t]*([a-z]\w+)[ \t]*$", bare)
    if "endmesh" not in (sections := dict(zip(pieces[::2], map(str.strip, pieces[1::2])))):
        raise damaged("it has no closing endmesh")
    if segments := sections.pop("edgesegmentsgi3", ""):  # the ends come first, and a number from 0 last
        row = re.compile(r"(\d+[ \t]+\d+)[ \t].*[ \t](\d+)")
        sections["edgesegmentsgi2"] = row.sub(lambda match: f"{int(match[2]) + 1} 0 {match[1]}", segments)
    names = [
        (int(sections["dimension"]) - codimension, int(number), name)
        for codimension, section in enumerate(["materials", "bcnames", "cd2names"])
        for number, name in re.findall(r"(\d+)[ \t]+(.*\S)", sections.get(section, ""))
    ]
    known = re.compile(r"dimension|points|(surface|volume|point)elem\w+|edgeseg\w+|identifications").fullmatch
    return "mesh3d\n" + "".join(f"{name}\n{sections[name]}\n" for name in filter(known, sections)), names


def obj(text: str) -> Spelt:
    """Without normals, textures and colours. A line "g" may repeat a name, or list several."""
    groups = enumerate(map(str.split, re.findall(r"(?m)^[ \t]*g(?!\S)(.*)", text)))
    names = [(2, i, name) for i, words in groups if words for name in [" ".join(words), *words]]
    return re.sub(r"(?m)^[ \t]*(?:v[tn]|(v(?:[ \t]+\S+){3})).*", r"\1", text), list(dict.fromkeys(names))


def su2(text: str) -> Spelt:
    """With numbers for the markers, as meshio keeps no others."""
    marker = re.compile(r"(?m)^[ \t]*MARKER_TAG[ \t]*=[ \t]*(.*\S)")
    tags = dict.fromkeys(marker.findall(text))
    first = 1 + max((int(tag) for tag in tags if tag.isdecimal()), default=0)
    numbers = {tag: first + i for i, tag in enumerate(tag for tag in tags if not tag.isdecimal())}
    text = marker.sub(lambda match: f"MARKER_TAG= {numbers.get(match[1], match[1])}", text)
    return text, [(1, number, tag) for tag, number in numbers.items()]


SPELLERS = {"nastran": nastran, "netgen": netgen, "obj": obj, "su2": su2}
