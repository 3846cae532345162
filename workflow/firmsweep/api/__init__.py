"""The functions that `firmsweep` exports."""
