"""The example panel, of Aghion, Van Reenen and Zingales (2013)."""
