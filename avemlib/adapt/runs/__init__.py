"""What surrounds any loop.

modules       a user's own ESTIMATE, MARK and REFINE, with their checks
recording     the history, the progress bar and interrupts
run           `Run`, the record that it returns
fingerprint   how a run recognises its problem
"""
