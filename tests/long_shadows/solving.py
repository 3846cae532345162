from firmkernels.models.long_shadows import MODEL
from firmkernels.protocol import Change


def solution(preset=None, keep=(), **changes):
    return MODEL.solve(MODEL.point(preset, **changes), frozenset(keep))


def solved(preset=None, keep=(), **changes):
    found = solution(preset, keep, **changes)
    assert found.status == "ok", found.message
    return found.values


def attempt(changes, base=None, keep=(), years=150, **shape):
    point = MODEL.point(**(base or {}))
    return MODEL.transition(point, point | changes, Change(years, **shape), frozenset(keep))


def travelled(changes, base=None, keep=(), **shape):
    found = attempt(changes, base, keep, **shape)
    assert found.status == "ok", found.message
    return found.values
