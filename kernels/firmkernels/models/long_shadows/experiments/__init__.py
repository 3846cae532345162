"""The tables and figures of Benedetti-Fasil et al. (2024), and four exhibits of our own."""
