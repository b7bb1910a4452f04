"""Files. Read `reading` first.

reading      finds the format of a mesh file and calls its parser
gmsh, vtk, matlab, plain     the parsers, which list a file's `contents`
source, matfile, arrays      their tools: bytes and numbers, MAT-files, labels among a file's arrays
foreign, abaqus, dialects    the same for other formats, through meshio
assemble, mend, naming       make a mesh of those contents, with its parts
saved_runs   `Run.save` and `load`
exports      VTU and CSV for other programs
"""

from .reading import read, read_polygons

__all__ = ["read", "read_polygons"]
