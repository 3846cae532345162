"""Sweeps: designs of points, solved in batches, kept by point, and assembled into one store."""
