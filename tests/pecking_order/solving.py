from firmkernels.models.pecking_order import MODEL

BP = 1e-4


def solution(preset=None, keep=(), **changes):
    return MODEL.solve(MODEL.point(preset, **changes), frozenset(keep))


def solved(preset=None, keep=(), **changes):
    found = solution(preset, keep, **changes)
    assert found.status == "ok", found.message
    return found.values


def growth(preset=None, **changes):
    return solved(preset, **changes)["growth"]
