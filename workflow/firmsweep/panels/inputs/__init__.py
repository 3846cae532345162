"""The files that recipes join to a panel. Each module exports `INPUTS` and imports nothing heavy."""
