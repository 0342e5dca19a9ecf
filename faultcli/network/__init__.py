"""A model as phase-domain matrices, with load flow and short circuit."""

from faultcli.network.flow import FAULT_TYPES, State, fault_paths, load_flow, short_circuit
from faultcli.network.system import Network, network_of

__all__ = ["FAULT_TYPES", "Network", "State", "fault_paths", "load_flow", "network_of", "short_circuit"]
