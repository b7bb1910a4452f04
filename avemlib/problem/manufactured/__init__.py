"""`Problem.manufactured`: the problem that a given formula solves.

derivation    its source and its boundary data
smoothness    the sources on curves and at points that a formula would need, and for which it is refused
from_inside   its boundary values, as limits from inside
"""
