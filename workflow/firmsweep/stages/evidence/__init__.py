"""The papers' empirical tables and figures, computed from a cleaned panel."""
