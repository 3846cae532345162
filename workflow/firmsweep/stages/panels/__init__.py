"""Firm panels: read or simulate one, clean it by a recipe, and store it as Parquet."""
