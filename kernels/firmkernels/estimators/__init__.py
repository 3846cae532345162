"""Estimators that no well-kept library provides."""
