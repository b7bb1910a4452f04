"""How accurate a step really is, beyond what the paper's estimator says.

second_look      denser samples of the data, before a loop believes that it is done
floating_point   an estimator that is round-off, and elements that are too small to cut
round_off        the energy of the rounding errors
energy           the estimator in the units of the energy norm, and that norm
advice           what a loop tells its user when it ends
"""
