"""The tables and figures of Benedetti-Fasil et al. (2020), and exhibits of our own."""
