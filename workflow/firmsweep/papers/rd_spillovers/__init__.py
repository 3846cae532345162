"""The evidence of the online appendix on R&D spillovers."""
