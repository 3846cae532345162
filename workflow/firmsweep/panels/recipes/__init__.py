"""Recipes, one module each and found by name. A module exports `RECIPE` and imports nothing heavy."""
