"""Everything public, as sorted lines of text. A later release may add lines, and must keep every one.

`python -m tests.release.surface > tests/release/surface.txt` pins a new release.
"""

import importlib
import inspect

from pydantic import BaseModel

import firmsweep
from firmkernels import toolkit
from firmsweep.cli import _parser
from firmsweep.cluster.site import Site
from firmsweep.core.registry import load_model, shipped_models
from firmsweep.data.estimators.options import options_class
from firmsweep.data.estimators.sample import Estimate
from firmsweep.data.inputs.catalogue import known_inputs
from firmsweep.papers.catalogue import analysis_names, load_recipe, recipe_names, recipes_with_analyses
from firmsweep.pipeline.study import StudyFile

NUMERICS = {
    "paths": "Problem Path evaluate lead lag has_settled change_has_settled UNSETTLED",
    "fake_news": "Jacobian JacobianCache fake_news block_jacobian finite_differences STEP",
    "path_solver": "solve_path DIVERGED MEMORY",
    "responses": "linear_response hp_covariance",
    "welfare": "welfare_gain NARROW_GAP NEAR_GROWTH",
}
ESTIMATORS = ("fe", "2sls", "binscatter", "gmm", "heckman", "tobit", "re_tobit", "iv_tobit", "acf")


def surface():
    return sorted({*_python(), *_commands(), *_study_keys(), *_models()})


def _python():
    for name in firmsweep.__all__:
        yield from _described(f"firmsweep.{name}", getattr(firmsweep, name))
    for name in toolkit.__all__:
        yield from _described(f"firmkernels.toolkit.{name}", getattr(toolkit, name))
    yield from _described("Estimate", Estimate)
    for module, names in NUMERICS.items():
        found = importlib.import_module(f"firmkernels.numerics.{module}")
        for name in names.split():
            yield from _described(f"{found.__name__}.{name}", getattr(found, name))


def _described(name, thing):
    """Its name, each argument's place and default, and the same for each method."""
    yield name
    if inspect.isclass(thing):
        for member, value in vars(thing).items():
            if not member.startswith("_"):
                yield from _described(f"{name}.{member}", value if inspect.isfunction(value) else None)
    if not callable(thing) or (inspect.isclass(thing) and issubclass(thing, Exception)):
        return
    for place, argument in enumerate(inspect.signature(thing).parameters.values()):
        if argument.kind is argument.VAR_KEYWORD:
            yield f"{name}(**)"
            continue
        if argument.kind is not argument.KEYWORD_ONLY:
            yield f"{name}({argument.name} at {place})"
        yield f"{name}({argument.name})"
        if argument.default is not argument.empty:
            yield f"{name}({argument.name}={argument.default!r})"


def _commands():
    parser = _parser()
    commands = next(action for action in parser._actions if action.choices).choices
    for command, own in {"": parser, **commands}.items():
        for action in own._actions:
            for word in action.option_strings or [action.dest] * bool(command):
                yield f"$ firmsweep {command} {word}"
                yield from (f"$ firmsweep {command} {word} {choice}" for choice in action.choices or ())


def _study_keys():
    yield from _keys("study", StudyFile)
    yield from _keys("site", Site)
    yield from (f"input {name}" for name in known_inputs())
    for name in ESTIMATORS:
        yield from _keys(f"estimator {name}", options_class(name))
    for name in recipe_names():
        yield from _keys(f"recipe {name}", load_recipe(name).options)
    for recipe in recipes_with_analyses():
        yield from (f"evidence {recipe} {name}" for name in analysis_names(recipe))


def _keys(place, annotation):
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield f"{place}.{field.alias or name}"
            if isinstance(field.default, str | float | int):
                yield f"{place}.{field.alias or name} = {field.default}"
            yield from _keys(f"{place}.{field.alias or name}", field.annotation)
    elif isinstance(annotation, str):  # one of a key's choices
        yield f"{place}: {annotation}"
    else:
        for inner in getattr(annotation, "__args__", ()):
            yield from _keys(place, inner)


def _models():
    for name in shipped_models():
        model = load_model(name)
        for kind in ("inputs", "outputs", "presets", "levers", "outcomes", "experiments"):
            yield from (f"{name} {kind} {item}" for item in getattr(model, kind))
        for item in model.inputs.values():
            yield from (f"{name} inputs {item.name}: {choice}" for choice in item.choices)
        yield from (f"{name} keep {item.group}" for item in model.outputs.values() if item.group)


if __name__ == "__main__":
    print("\n".join(surface()))
