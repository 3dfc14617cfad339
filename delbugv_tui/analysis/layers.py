"""A network as the layers of neurons that its size counts, with their values and phases at a point."""

from dataclasses import dataclass
from enum import Enum

import numpy as np

from delbugv_tui.analysis.pieces import is_piecewise, pieces_of
from delbugv_tui.analysis.windows import is_disputed, pool_members, pool_winners
from delbugv_tui.query.network import ACTIVATIONS, Array, Network, Node
from delbugv_tui.query.runtime import Trace


class LayerKind(Enum):
    INPUT = "input"
    PHASED = "phased"  # a piecewise-linear activation
    VALUED = "valued"  # a smooth activation, Sign or MaxPool
    OUTPUT = "output"
    NODE = "node"  # any other operator; it has no neurons


@dataclass(frozen=True, eq=False)
class Layer:
    name: str  # of its tensor
    op: str
    kind: LayerKind
    shape: tuple[int, ...]
    values: Array  # flat
    sources: tuple[str, ...] = ()  # the varying tensors that it reads
    sums: Array | None = None  # an elementwise activation's input
    phases: Array | None = None  # the piece that each unit is on; for MaxPool, the place of the winner
    active: Array | None = None
    kinks: tuple[float, ...] = ()
    forks: bool = False  # several nodes read it
    bypassed: bool = False  # another branch runs beside it

    @property
    def size(self) -> int:
        return len(self.values)


def layers_of(network: Network, values: Trace) -> list[Layer]:
    """The inputs and every node with a varying output, in the graph's order."""
    last_read = {name: place for place, node in enumerate(network.live_nodes) for name in node.reads}
    layers = [
        Layer(p.name, "input", LayerKind.INPUT, p.shape, values[p.name].ravel(), forks=_forks(network, p.name))
        for p in network.inputs
    ]
    waiting = {port.name for port in network.inputs}
    for place, node in enumerate(network.live_nodes):
        waiting = {name for name in waiting if last_read.get(name, -1) > place}
        for name in node.outputs:
            if name in values and (name == node.output or name in last_read or network.is_output(name)):
                layers.append(_layer(network, node, name, values, bool(waiting)))
        waiting.update(node.outputs)
    return layers


def _forks(network: Network, tensor: str) -> bool:
    return sum(node.output in network.varying for node in network.readers(tensor)) > 1


def _layer(network: Network, node: Node, name: str, values: Trace, bypassed: bool) -> Layer:
    kind = LayerKind.OUTPUT if network.is_output(name) else LayerKind.NODE
    sums = phases = active = None
    kinks: tuple[float, ...] = ()
    if name == node.output and node.kind in ACTIVATIONS:
        kind = LayerKind.VALUED
        if node.kind == "MaxPool" and not is_disputed(node, values):
            phases = np.argmax(pool_members(node, values) == pool_winners(node, values)[:, None], axis=1)
        elif node.kind != "MaxPool" and values[node.inputs[0]].size == values[name].size:
            sums = values[node.inputs[0]].ravel()
        if sums is not None and is_piecewise(network, node, values):
            pieces = pieces_of(node, values)
            kind, phases, kinks = LayerKind.PHASED, pieces.phases(sums), tuple(kink for kink, _ in pieces.kinks)
            active = phases == pieces.active
    value, sources = values[name], tuple(network.varying_inputs(node))
    forks = _forks(network, name)
    return Layer(
        name, node.kind, kind, value.shape, value.ravel(), sources, sums, phases, active, kinks, forks, bypassed
    )
