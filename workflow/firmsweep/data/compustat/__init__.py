"""Compustat annual exports, and other firm panels through a column map."""
