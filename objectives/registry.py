"""The objectives by name. A module is imported when its objective is first asked for."""

import importlib
from collections.abc import Mapping

from shortlist.core.errors import unknown
from shortlist.core.params import configure
from shortlist.objectives.base import Objective

OBJECTIVES = {
    "coverage": "coverage:Coverage",
}


def make_objective(objective: str | object, params: Mapping[str, object]) -> Objective:
    """The objective that a name, `module:attribute`, a function or an object stands for."""
    if isinstance(objective, Objective):
        return objective
    if objective not in OBJECTIVES:
        raise unknown("objective", str(objective), OBJECTIVES)
    module, _, name = OBJECTIVES[str(objective)].partition(":")
    cls: type[Objective] = getattr(importlib.import_module(f"shortlist.objectives.{module}"), name)
    return configure(cls, params, f"--param of {objective}")
