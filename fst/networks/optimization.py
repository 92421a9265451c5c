"""From the linear network to the tree and the reduced tree of Antoniol et al."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass

import numpy as np

from fst.kernels.subsets import DryRun
from fst.limits import MAX_STATES
from fst.machines.machine import Machine
from fst.machines.openfst import connect, determinize
from fst.networks.minimization import minimize
from lmtools.errors import OptionError, log


@dataclass(frozen=True)
class Step:
    step: str
    states: int
    arcs: int
    seconds: float


def optimize(machine: Machine, topology: str = "reduced", max_states: int = MAX_STATES) -> tuple[Machine, list[Step]]:
    """Determinizes, which gives each state a tree of its successors, and for "reduced" also minimizes.

    In the tropical semiring, determinization leaves on each branch the best cost below it. That is the
    paper's pushing. Pushing over the whole network may not end, as back-off cycles can gain probability.
    """
    if topology not in ("tree", "reduced"):
        raise OptionError(f"the topology is tree or reduced, not '{topology}'")
    steps: list[Step] = []
    started = time.perf_counter()

    def record(name: str, result: Machine) -> Machine:
        seconds = time.perf_counter() - started - sum(step.seconds for step in steps)
        steps.append(Step(name, result.states, len(result.arcs), seconds))
        log.info(f"{name}: {result.states} states, {len(result.arcs)} arcs, {seconds:.2f} s")
        return result.labelled(machine.inputs, machine.outputs)

    machine = record("linear", _determinizable(machine, max_states))
    machine = record("tree", determinize(machine))
    if topology == "reduced":
        machine = record("reduced", minimize(machine))
    return machine, steps


def summary(steps: Mapping[str, Sequence[Step]]) -> dict[str, object]:
    """Totals over the members of an archive, and each step of each."""
    return {
        "states": sum(each[-1].states for each in steps.values()),
        "arcs": sum(each[-1].arcs for each in steps.values()),
        "seconds": sum(step.seconds for each in steps.values() for step in each),
        "steps": [{"key": key, **asdict(step)} for key, each in steps.items() for step in each],
    }


def _determinizable(machine: Machine, max_states: int) -> Machine:
    """Refuses a network whose determinization would fail, never end, or grow too large."""
    for trimmed in (False, True):
        if machine.start < 0 or not (machine.finals < np.inf).any():
            raise machine.error("the network is empty: no path leads to a final state")
        run = DryRun(machine.first, machine.arcs, machine.finals)
        run.run(machine.start, max_states)
        if run.collision is None or trimmed:
            break
        machine = connect(machine)  # paths that lead nowhere do not count
    if run.collision:
        names = machine.outputs.names if machine.outputs else {}
        one, other = (
            " ".join(names.get(label, str(label)) for label in labels[:4]) for labels in sorted(run.collision)
        )
        if one == other:
            raise machine.error("it cannot be determinized: cycles with the same input differ in cost")
        raise machine.error(
            f"it cannot be determinized: '{one}' and '{other}' have the same input; homophones and prefixes "
            "need the disambiguation symbols #1, #2… that compose-lexicon adds"
        )
    if run.states > max_states:
        raise machine.error(
            f"the tree would have more than {max_states} states; prune the model with prune-arpa, "
            "use `decode --lm` on a network built with --loop, or raise --max-states"
        )
    return machine
