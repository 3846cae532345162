"""Evidence is stored as the report shows it."""

from firmsweep.store.exhibit_io import read_exhibits as exhibits

__all__ = ["exhibits"]
