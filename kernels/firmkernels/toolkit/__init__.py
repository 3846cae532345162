"""One period of a firm's problem in, a whole `Model` out. See docs/toolkit.md."""

from firmkernels.toolkit.chains import Chain, rouwenhorst, tauchen
from firmkernels.toolkit.declaration import Entry, Flow, Jump, Period
from firmkernels.toolkit.model import economy

__all__ = ["Chain", "Entry", "Flow", "Jump", "Period", "economy", "rouwenhorst", "tauchen"]
