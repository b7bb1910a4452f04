from .checks import AvemWarning
from .mesh import Mesh

__all__ = ["AvemWarning", "Mesh"]
