"""The report: one offline page built from the outputs alone, with each figure and table also as a file."""
