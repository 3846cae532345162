from types import SimpleNamespace

from firmkernels.models.product_lines import MODEL

EVERYTHING = frozenset({"distribution", "policies"})


def attempt(preset=None, trained=None, **changes):
    return MODEL.solve(MODEL.point(preset, **changes) | ({"trained": trained} if trained else {}), EVERYTHING)


def solved(preset=None, trained=None, **changes):
    solution = attempt(preset, trained, **changes)
    assert solution.status == "ok", solution.message
    return SimpleNamespace(**solution.values)
