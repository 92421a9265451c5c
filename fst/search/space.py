"""All that searches share and none changes: the network, its topology, and any model that is applied on the way."""

from collections.abc import Mapping

from fst.machines.machine import Machine
from fst.search.graph import compile_graph, with_plain_words
from fst.search.look_ahead import LookAhead, prepare_look_ahead
from fst.search.topology import Reader, Topology
from lmtools.models.model import Model, tables_of


class SearchSpace:
    def __init__(
        self,
        machine: Machine,
        topology: Topology,
        lm: Model | None,
        boost: Mapping[str, float] | None,
        frame_shift: float | None,
    ) -> None:
        self.topology = topology
        self.frame_shift = frame_shift or topology.defaults.frame_shift
        machine = with_plain_words(machine)
        units = topology.units(machine)
        self.look_ahead: LookAhead | None = None
        if lm is not None:
            machine, self.look_ahead = prepare_look_ahead(machine, tables_of(lm))
        self.graph = compile_graph(machine, units, boost or {})
        self.words = machine.output_table().names
        self._inputs = machine.inputs

    def new_reader(self) -> Reader:
        return self.topology.reader(self._inputs, self.graph.units)
