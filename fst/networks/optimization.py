"""From the linear network to the tree and the reduced tree of Antoniol et al."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass

from fst.limits import MAX_STATES
from fst.machines.machine import Machine
from fst.networks.chains import contract, expand
from fst.networks.determinization import determinize
from fst.networks.minimization import merge_hubs
from lmtools.errors import OptionError, log


@dataclass(frozen=True)
class Step:
    step: str
    states: int
    arcs: int
    seconds: float


def optimize(
    machine: Machine, shape: str = "reduced", max_states: int = MAX_STATES, jobs: int | None = None
) -> tuple[Machine, list[Step]]:
    """Determinizes, which gives each state a tree of its successors, and for "reduced" also minimizes.

    In the tropical semiring, determinization leaves on each branch the best cost below it. That is the
    paper's pushing. Pushing over the whole network may not end, as back-off cycles can gain probability.
    """
    if shape not in ("tree", "reduced"):
        raise OptionError(f"the topology is tree or reduced, not '{shape}'")
    steps: list[Step] = []
    started = time.perf_counter()

    def record(name: str, result: Machine) -> Machine:
        seconds = time.perf_counter() - started - sum(step.seconds for step in steps)
        steps.append(Step(name, result.states, len(result.arcs), seconds))
        log.info(f"{name}: {result.states} states, {len(result.arcs)} arcs, {seconds:.2f} s")
        return result

    machine = record("tree", determinize(record("linear", machine), max_states, jobs))
    if shape == "tree":
        return machine, steps
    chains = contract(machine)
    del machine  # each form is freed before the next but one is made
    chains = merge_hubs(chains, jobs)
    return record("reduced", expand(chains, jobs)), steps


def summary(steps: Mapping[str, Sequence[Step]]) -> dict[str, object]:
    """Totals over the members of an archive, and each step of each."""
    return {
        "states": sum(each[-1].states for each in steps.values()),
        "arcs": sum(each[-1].arcs for each in steps.values()),
        "seconds": sum(step.seconds for each in steps.values() for step in each),
        "steps": [{"key": key, **asdict(step)} for key, each in steps.items() for step in each],
    }
