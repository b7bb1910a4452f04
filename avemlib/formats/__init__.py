"""Files. Read `reading` first.

reading      finds the format of a mesh file and calls its parser
gmsh, vtk, matlab, plain     the parsers, which list a file's `contents`; `source` is their toolbox
assemble, mend               make a mesh of those contents
saved_runs   `Run.save` and `load`
exports      VTU and CSV for other programs
"""

from .reading import read

__all__ = ["read"]
