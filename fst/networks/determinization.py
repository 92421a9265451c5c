"""Gives each state one arc for each input label, or says why that cannot be done."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fst.kernels.subsets import Batch, Subsets
from fst.machines.machine import ARC, Machine
from fst.machines.openfst import connect
from lmtools.base.arrays import offsets
from lmtools.base.parallel import default_jobs, ordered_map
from lmtools.base.progress import tracked
from lmtools.errors import InputError

_BATCH_PATHS = 1 << 14


def determinize(machine: Machine, max_states: int, jobs: int | None = None) -> Machine:
    """ε is a label like any other. Refuses a network whose determinization would fail, never end, or grow too large."""
    subsets = _walk(machine, max_states, jobs)
    if subsets.collision:
        subsets = _walk(connect(machine), max_states, jobs)  # paths that lead nowhere do not count
    if subsets.collision:
        raise _ambiguity(machine, subsets.collision)
    if subsets.states > max_states:
        raise machine.error(
            f"the tree would have more than {max_states} states; prune the model with prune-arpa, "
            "use `decode --lm` on a network built with --loop, or raise --max-states"
        )
    finals, degrees = np.frombuffer(subsets.new_finals, np.float32), np.frombuffer(subsets.new_degrees, np.int32)
    arcs = np.frombuffer(subsets.new_arcs, ARC)
    del subsets
    return replace(machine, start=0, finals=finals, first=offsets(degrees), arcs=arcs)


def _walk(machine: Machine, max_states: int, jobs: int | None) -> Subsets:
    if machine.start < 0 or not (machine.finals < np.inf).any():
        raise machine.error("the network is empty: no path leads to a final state")
    subsets = Subsets(machine.start, machine.first, machine.arcs, machine.finals, _BATCH_PATHS)
    jobs = jobs or default_jobs()

    def expanded() -> Iterator[Batch]:
        while batches := subsets.take():
            # Each is popped, so that it is freed once it is admitted.
            yield from ordered_map(
                subsets.expand, (batches.pop(0) for _ in range(len(batches))), min(jobs, len(batches))
            )

    for batch in tracked(expanded(), "determinizing", " batches"):
        subsets.admit(batch)
        if subsets.collision or subsets.states > max_states:
            break
    return subsets


def _ambiguity(machine: Machine, outputs: tuple[tuple[int, ...], ...]) -> InputError:
    names = machine.outputs.names if machine.outputs else {}
    one, other = (" ".join(names.get(label, str(label)) for label in labels[:4]) for labels in sorted(outputs))
    if one == other:
        return machine.error("it cannot be determinized: cycles with the same input differ in cost")
    return machine.error(
        f"it cannot be determinized: '{one}' and '{other}' have the same input; homophones and prefixes "
        "need the disambiguation symbols #1, #2… that compose-lexicon adds"
    )
