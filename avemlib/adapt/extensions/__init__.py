"""What is built on the paper's loop, or beside it.

resuming        going on with a run
sweeps          one problem over a grid of settings
hp_loop         `hp`, which also raises degrees
accuracy_loop   `solve_to`, the quick way to a relative error
planning        its MARK and REFINE
energy          the estimator in the units of the energy norm
round_off       the energy of the rounding errors
"""
