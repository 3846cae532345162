"""A folder for each paper's evidence: its `recipe`, the `columns` that take code, its `tables` and its `figures`."""
