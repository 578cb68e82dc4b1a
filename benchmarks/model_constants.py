"""The default model's constants, each with its rivals, and a way to fit with those."""

import sys
from contextlib import ExitStack, contextmanager
from unittest import mock

from devicelab.models.settings import BELIEFS


def constant(name, value):
    """Change a constant in every module of the model that has it."""
    modules = [each for path, each in sys.modules.items() if path.startswith("devicelab.models.")]
    owners = [module for module in modules if hasattr(module, name)]
    if not owners:
        raise LookupError(name)
    return [mock.patch.object(module, name, value) for module in owners]


def believing(*names, **parts):
    return [mock.patch.dict(BELIEFS, {name: BELIEFS[name]._replace(**parts) for name in names})]


def usual(name, *values):
    return {f"{value:g}": believing(name, usual=value) for value in values}


def set_to(name, *values):
    return {f"{value:g}": constant(name, value) for value in values}


def without(*names, at=0.0):
    """Hold the settings at a value that leaves their part out."""
    return {"none": believing(*names, usual=at, lowest=at, highest=at)}


def skipped(function):
    target = f"devicelab.models.gaussian_process.{function}"
    return {"none": [mock.patch(target, lambda training, _: training)]}


def rivals():
    """For each constant, its other values by their labels. `none` deletes the part."""
    return {
        "n": set_to("GENERAL_N", 1.5, 3.0),
        "evidence": set_to("_EVIDENCE", 2, 5),
        "thirds": set_to("_THIRDS_SHARE", 0.0, 0.5),
        "broad": set_to("_BROAD_SHARE", 0.0, 0.75),
        "curve stiffness": set_to("_CURVE_STIFFNESS", 0.25, 4.0),
        "fade": usual("fade", 0.3),
        "spread": usual("log spread", -2.5),
        "ripple": usual("log ripple", -4.5) | without("log ripple", at=-12),
        "fall": usual("fall", 1, 3),
        "tilt": without("tilt"),
        "sharpness": usual("log sharpness", 0, 1.5),
        "dimming": usual("dimming", 1.2) | without("dimming"),
        "spacing": {"stiffer": believing("solid detail", "end detail", deviation=0.5)}
        | without("solid detail", "end detail"),
        "crowding": usual("log crowding", 0.5) | without("log crowding", at=-12),
        "crease": usual("log crease", -0.5) | without("log crease", at=-12),
        "local": usual("log local", -4, -2),
        "noise": usual("log noise", -12),
        "grey term": usual("log grey", -6) | without("log grey", at=-14),
        "grey balance": set_to("_USUAL_CAST", 1.0, 4.0) | skipped("with_imagined_greys"),
        "discounting": skipped("discounted"),
    }


@contextmanager
def changed(choices):
    """Fit with these labels, by the names of their constants."""
    known = rivals()
    with ExitStack() as stack:
        for name, label in choices.items():
            for patch in known[name][label]:
                stack.enter_context(patch)
        yield
