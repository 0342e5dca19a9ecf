"""The location methods. Each is a module with `locate(case) -> Estimate`, imported when it is first used."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module

from faultcli.methods.case import Case, Estimate, Skipped
from faultcli.methods.shared.loops import apparent_impedance

__all__ = ["METHODS", "Case", "Estimate", "Method", "Skipped", "apparent_impedance"]


@dataclass(frozen=True)
class Method:
    name: str
    summary: str
    needs: str
    default: bool = True  # runs unasked

    def locate(self, case: Case) -> Estimate:
        """Raises `Skipped` when the method does not apply."""
        return self._function(case)

    @cached_property
    def _function(self) -> Callable[[Case], Estimate]:
        return import_module(f"{__name__}.{self.name.replace('-', '_')}").locate


METHODS: dict[str, Method] = {
    method.name: method
    for method in (
        Method("reactance", "Apparent reactance over the line's reactance", "voltages and currents at one end"),
        Method("takagi", "Removes load by the change of current", "one end, with its pre-fault currents"),
        Method(
            "modified-takagi",
            "Takagi with the zero-sequence current and an angle correction",
            "one end; a fault from one phase to ground",
        ),
        Method("novosel", "Takes the load as an impedance beyond the fault", "one end, with its pre-fault state"),
        Method(
            "eriksson",
            "Allows for load and for infeed from the far end",
            "one end, with its pre-fault state; the far source, from the model or a record",
        ),
        Method(
            "loop-reactance",
            "Reactance of the ground loop, neglecting load",
            "one end; a fault from one phase to ground",
        ),
        Method(
            "balanced-load",
            "Solves for the line and a balanced load beyond a bolted fault",
            "one end of a loaded feeder; a fault from one phase to ground",
        ),
        Method(
            "parallel-line",
            "Finds the fault current from both circuits of a double line",
            "voltages and both circuits' currents at one end",
        ),
        Method("two-ended", "Equates the fault's voltage as seen from both ends", "voltages and currents at both ends"),
        Method(
            "two-ended-unsynchronised",
            "Equates only the magnitudes of that voltage",
            "voltages and currents at both ends, on any clocks",
        ),
        Method(
            "negative-sequence",
            "Divides the negative-sequence current between the two sources",
            "currents at both ends; each end's source or voltages; an unbalanced fault",
        ),
        Method(
            "impedance-matrix",
            "Least squares on the three phase equations",
            "voltages and currents at both ends",
        ),
        Method(
            "three-terminal",
            "Names the faulted leg of a tee, then locates on it",
            "voltages and currents at all three ends",
        ),
        Method(
            "virtual-poi",
            "Locates upstream of a generator with a virtual monitor where it joins the feeder",
            "records from the substation and the generator, with their pre-fault state",
        ),
        Method(
            "network-fit",
            "Fits every measurement to the whole network",
            "any records with phasors; better with sources and loads in the model",
        ),
        Method(
            "genetic",
            "Matches simulated faults to a few recorders by a genetic search",
            "any records with phasors; a model with its sources and loads",
            default=False,
        ),
        Method(
            "high-frequency",
            "Locates from the transient of the first milliseconds",
            "fast-sampled voltages and currents around inception",
        ),
    )
}
