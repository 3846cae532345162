"""The evidence of Benedetti-Fasil et al. (2024)."""
