"""What is computed of a solution on demand: its `error` against an exact one, and `fluxes` that balance."""
