"""A folder for each section of a study: its keys in `spec`, its work in `run`, and its `exhibit` in the report."""
