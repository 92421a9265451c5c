"""The operations that Pynini's OpenFst does. Machines cross over as bytes, never arc by arc."""

import importlib
from types import ModuleType
from typing import Any

from fst.machines.binary_fst import parse_fst, serialize_fst
from fst.machines.machine import Machine
from lmtools.errors import InputError
from lmtools.files.binary_reader import Cursor

Fst = Any


def engine(module: str = "pywrapfst") -> ModuleType:
    """One of Pynini's two modules. All else works without them, so they load on first use."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"this needs Pynini ({error}); run `pip install pynini` on Linux on x86-64, where it has wheels, "
            "and `conda install -c conda-forge pynini` elsewhere"
        ) from None


def to_openfst(machine: Machine) -> Fst:
    return engine().Fst.read_from_string(b"".join(serialize_fst(machine, with_symbols=False)))


def from_openfst(fst: Fst, name: str) -> Machine:
    return parse_fst(Cursor(fst.write_to_string(), name))


def compose(left: Machine, right: Machine) -> Machine:
    """Both sides are sorted, so that each pair of states is matched from the one with fewer arcs."""
    fst = engine().compose(to_openfst(left).arcsort("olabel"), to_openfst(right).arcsort("ilabel"))
    return from_openfst(fst, right.name).labelled(left.inputs, right.outputs)


def connect(machine: Machine) -> Machine:
    return from_openfst(to_openfst(machine).connect(), machine.name).labelled(machine.inputs, machine.outputs)


def determinize(machine: Machine) -> Machine:
    return from_openfst(engine().determinize(to_openfst(machine)), machine.name)
