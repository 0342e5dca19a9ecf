"""The promise of every method: finite figures, or `Skipped`."""

from collections.abc import Callable
from functools import lru_cache, wraps
from math import isfinite
from typing import Concatenate, ParamSpec, TypeVar

from faultcli.methods.case import Case, Estimate, Skipped
from faultcli.model.types import ModelError

P = ParamSpec("P")
T = TypeVar("T")

NO_SOLUTION = "its equation has no solution for these phasors"


def guarded(locate: Callable[Concatenate[Case, P], Estimate]) -> Callable[Concatenate[Case, P], Estimate]:
    @wraps(locate)
    def checked(case: Case, /, *args: P.args, **kwargs: P.kwargs) -> Estimate:
        if not case.has_phasors:
            raise Skipped("the fault is too short for phasors")
        try:
            estimate = locate(case, *args, **kwargs)
        except ArithmeticError:
            raise Skipped(NO_SOLUTION) from None
        except ModelError as error:
            raise Skipped(str(error)) from None
        for place in (estimate.place, *estimate.alternatives):
            if not isfinite(place.distance + (place.resistance_ohm or 0) + sum(place.interval or ())):
                raise Skipped(NO_SOLUTION)
        return estimate

    return checked


def once_per_case(function: Callable[[Case], T]) -> Callable[[Case], T]:
    """Shares a result, or the reason for having none, among the methods that run on one case."""

    @lru_cache(maxsize=2)
    def outcome(case: Case) -> T | Skipped:
        try:
            return function(case)
        except Skipped as reason:
            return reason.with_traceback(None)

    @wraps(function)
    def shared(case: Case) -> T:
        result = outcome(case)
        if isinstance(result, Skipped):
            raise Skipped(*result.args)
        return result

    return shared
