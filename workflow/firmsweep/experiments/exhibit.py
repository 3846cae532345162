"""Experiments are stored as the report shows them."""

from firmsweep.store.exhibit_io import read_exhibits as exhibits

__all__ = ["exhibits"]
