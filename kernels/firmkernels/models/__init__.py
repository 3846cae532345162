"""A package for each paper's model and a file for each classic. Each exports `MODEL`, and is found by its name."""
