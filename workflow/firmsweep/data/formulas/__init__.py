"""The formulas of a study: their grammar, and their value in each row of a panel."""
