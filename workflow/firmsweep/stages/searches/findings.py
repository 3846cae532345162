"""What is wrong with the answer to a search, in plain words."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import compress

from firmsweep.core.policy import change_warnings, rescaling_warning
from firmsweep.stages.searches.question import Question


def doubts(found: Question) -> list[str]:
    """The models' own warnings of the economies on which the answer rests."""
    several = bool(found.spec.several)
    answers = [
        (label if several else "The model", "the economy found", answer)
        for label, answer in zip(found.bases, found.solution, strict=True)
    ]
    if found.other and found.policy:
        answers.append(("The model", "the economy that sets the target", found.other))
    rescaled = (rescaling_warning(found.models[label], base) for label, base in found.bases.items())
    return [f"In this search, {text}." for text in rescaled if text] + [
        f"{who} warns of {which}: {answer.detail.rstrip('.')}."
        for who, which, answer in answers
        if answer.detail
    ]


def findings(found: Question) -> Iterator[str]:
    yield from _outcome(found)
    yield from _failures(found)
    for label, model in found.models.items():
        yield from change_warnings(found.spec.change(model))
        yield from found.spec.blind_measures(model).values()
        measured, common = found.measures[label].get("welfare"), model.outcomes.get("welfare")
        if measured and common and measured.result != common.result:
            yield f"In {model.name}, `welfare` is a steady-state result. To count the transition, name {common.result}."


def described(found: Question, policy: tuple[float, ...]) -> str:
    return ", ".join(f"{name} = {value:.4g}" for name, value in zip(found.spec.vary, policy, strict=True))


def _outcome(found: Question) -> list[str]:
    spec, aim, policy = found.spec, found.spec.aim, found.policy or (math.nan,) * len(found.spec.vary)
    levers, where = " and ".join(spec.vary), described(found, policy)
    reached = [value for value in map(found.objective, found.tried.values()) if math.isfinite(value)] or [
        math.nan
    ]
    bounded = compress(zip(spec.vary, policy, strict=True), found.on_bounds)
    texts = {
        "on_bound": " ".join(
            f"The best {name} is a bound of its range, {value:g}: a wider range may do better."
            for name, value in bounded
        ),
        "at_edge": f"{aim} improves up to {where}, beside which the model fails. "
        "This is the edge of the model, not an optimum.",
        "flat": f"{aim} is equally good at other values of {levers}; the lowest tried is stored.",
        "unsettled": f"The search was still moving at {where}, the best policy that it tried. "
        f"{aim} may be rough there.",
        "several": f"{aim} meets its target at {levers} = {', '.join(f'{root[0]:.4g}' for root in found.rivals)}. "
        "The one nearest the base is stored.",
        "jump": f"{aim} passes its target, {found.target:.4g}, in a jump or where the model fails.",
        "not_reached": f"No {levers} in the range brings {aim} to {found.target:.4g}: "
        f"it runs from {min(reached):.4g} to {max(reached):.4g}.",
        "infeasible": f"No {levers} that was tried keeps within the limits on {', '.join(spec.subject_to)}.",
        "failed": f"No {levers} in the range gives {' and '.join(dict.fromkeys([aim, *spec.subject_to]))}.",
    }
    return [texts[found.outcome]] if found.outcome in texts else []


def _failures(found: Question) -> list[str]:
    names = [found.spec.aim, *found.spec.subject_to]
    failed = {
        policy: answer.cause
        for policy, trial in found.tried.items()
        for answer in trial
        if not all(math.isfinite(answer[name]) for name in names)
    }
    if not failed:
        return []
    cause = Counter(failed.values()).most_common(1)[0][0]
    if len(found.spec.vary) > 1:
        return [f"{len(failed)} of the {len(found.tried)} policies tried failed ({cause})."]
    return [
        f"{len(failed)} of the values tried failed, from {min(failed)[0]:.4g} to {max(failed)[0]:.4g} ({cause})."
    ]
