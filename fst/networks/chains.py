"""A machine with each chain as one arc, which is how OpenFst gets it.

Most states are links: they have one arc, and are not final. The others are hubs. What a link spells on
its way to the next hub is its tail. In `0 -K-> 1 -AE-> 2 -T-> 3`, the arc K leads to the hub 3 by the tail AE T.
"""

from dataclasses import dataclass, replace

import numpy as np

from fst.kernels.links import Layout, follow_chains
from fst.machines.machine import ARC, Machine
from fst.machines.openfst import compose
from lmtools.base.arrays import Array, offsets
from lmtools.base.parallel import ordered_map

# Weights that round to the same multiple of this count as equal. Kaldi rounds every weight to 1/1024.
# Here a weight changes only where two states that differ this little are merged, which is rare.
WEIGHT_STEP = 1 / 256

_BLOCK_HUBS = 1 << 16


@dataclass(frozen=True)
class Chains:
    hubs: Machine
    tails: Array  # for each arc of `hubs`; 0 is the empty tail
    links: Array  # for each tail its first arc, whose target is the rest of the tail
    kinds: Array  # for each tail, a number that is equal for those that differ only within WEIGHT_STEP


def contract(machine: Machine, hides_words: bool = True) -> Chains:
    """Without `hides_words`, a state that writes a word is a hub."""
    is_link = (np.diff(machine.first) == 1) & (machine.finals == np.inf)
    if not hides_words:
        is_link[machine.sources()[machine.arcs["olabel"] != 0]] = False
    if is_link[machine.start]:
        # The start must be a hub, and so must any state that could be merged with it.
        label = machine.arcs_of(machine.start)["ilabel"]
        is_link[is_link] = (machine.arcs["ilabel"] != label)[machine.first[:-1][is_link]]
    tails, ends, links, kinds = follow_chains(machine.first, machine.arcs, is_link.view(np.uint8), WEIGHT_STEP)
    is_hub = tails == 0
    hubs, kept = machine.quotient(is_hub, ends)
    return Chains(hubs, tails[machine.arcs["target"][kept]], np.frombuffer(links, ARC), kinds)


def expand(chains: Chains, jobs: int | None = None) -> Machine:
    """The hubs, and then the links. Tails of one kind that lead to one hub share their states."""
    hubs, own = chains.hubs, len(chains.hubs.arcs)
    layout = Layout(hubs.states, hubs.arcs, chains.tails, chains.links, chains.kinds)
    blocks = [(begin, min(begin + _BLOCK_HUBS, hubs.states)) for begin in range(0, hubs.states, _BLOCK_HUBS)]
    places = offsets(np.array(list(ordered_map(lambda block: layout.lay(*block), blocks, jobs)), np.int64)).tolist()
    arcs = np.empty(own + places[-1], ARC)
    arcs[:own] = hubs.arcs

    def lay(index: int) -> int:
        return layout.lay(*blocks[index], hubs.states + places[index], arcs, arcs[own + places[index] :])

    size = sum(ordered_map(lay, list(range(len(blocks))), jobs))
    first = np.arange(own - hubs.states, own + size + 1)
    first[: hubs.states] = hubs.first[:-1]
    return replace(hubs, finals=np.pad(hubs.finals, (0, size), constant_values=np.inf), first=first, arcs=arcs)


def compose_chains(left: Machine, right: Machine, jobs: int | None = None) -> Machine:
    """left∘right. OpenFst sees only the hubs of `left`, and each arc has its own number for an input label."""
    chains = contract(left, hides_words=False)
    numbered = chains.hubs.arcs.copy()
    numbered["ilabel"] = np.arange(1, len(numbered) + 1)
    hubs = compose(replace(chains.hubs, arcs=numbered), right)
    numbers = hubs.arcs["ilabel"]  # 0 where `right` moves alone
    tails = np.pad(chains.tails, (1, 0))[numbers]
    numbers[:] = np.pad(chains.hubs.arcs["ilabel"], (1, 0))[numbers]
    return expand(replace(chains, hubs=hubs, tails=tails), jobs)
