"""What a user may pass as a datum, turned into checked values at points.

functions   `Function`: a number, a function or a formula
spellings   the ways to write a scalar, a pair or a matrix
pointwise   a Python function, on arrays or point by point
formulas    the values of a SymPy expression
symbolic    SymPy expressions and their derivatives
"""
