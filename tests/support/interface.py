"""Describes the commands and the Python API as plain data. At a release: interface.py > released/X/interface.json."""

import dataclasses
import inspect
import json
import re

import click

import fst
import lmtools
from fst.compat import pyctcdecode
from lmtools.__main__ import COMMANDS, load_command
from lmtools.compat import kenlm

# Users get these from a function, and never build them.
_MADE_BY_THE_LIBRARY = ("Counts", "DiscountedCounts", "ErrorRate", "Lattice", "Model", "Network", "State", "Stream")


def command(name):
    parameters = load_command(name).params
    arguments = [p for p in parameters if isinstance(p, click.Argument)]
    options = [p for p in parameters if isinstance(p, click.Option)]
    return {
        "arguments": [{"required": p.required, "many": p.nargs == -1} for p in arguments],
        "options": {flag: _option(p) for p in options for flag in (*p.opts, *p.secondary_opts)},
    }


def _option(option):
    return {
        "required": option.required,
        "takes": "nothing" if option.is_flag else "values" if option.multiple else "a value",
        "default": option.default if isinstance(option.default, str | int | float) and not option.is_flag else None,
        "choices": list(getattr(option.type, "choices", ())),
    }


def parameters(function):
    """Each as in a signature, `name` or `name=default`, with `*` before the keyword-only ones."""
    result = []
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind is parameter.KEYWORD_ONLY and "*" not in result:
            result.append("*")
        result.append(name if parameter.default is parameter.empty else f"{name}={parameter.default!r}")
    return ", ".join(result)


def _is_written_here(value):
    """A function or a class method, in Python or in Cython."""
    return inspect.isroutine(value) and hasattr(value, "__code__")


def _attributes(kind):
    """Those that only an instance has."""
    ours = (each for each in kind.__mro__ if re.match(r"(lmtools|fst)\.(?!.*kernels)", each.__module__))
    return sorted({name for each in ours for name in re.findall(r"\bself\.(\w+)", inspect.getsource(each))})


def members(thing):
    """The parameters of a function, under "", or those of a class and of its methods. None for an attribute."""
    if not inspect.isclass(thing):
        return {"": parameters(thing)}
    if issubclass(thing, Exception):
        return {}
    fields = [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
    names = (*dir(thing), *fields, *_attributes(thing))
    names = [name for name in names if name[0] != "_" or name in ("__contains__", "__add__")]
    values = {name: getattr(thing, name, None) for name in names}
    found = {name: parameters(value) if _is_written_here(value) else None for name, value in values.items()}
    return found if thing.__name__ in _MADE_BY_THE_LIBRARY else {"": parameters(thing), **found}


if __name__ == "__main__":
    things = {
        f"{p.__name__}.{name}": getattr(p, name) for p in (lmtools, fst, kenlm, pyctcdecode) for name in p.__all__
    }
    names = {name: {"module": thing.__module__, "members": members(thing)} for name, thing in things.items()}
    sections = {"commands": {name: command(name) for name in COMMANDS}, "names": names}
    lines = (
        f'"{title}": {{\n' + ",\n".join(f'"{key}": {json.dumps(value)}' for key, value in section.items()) + "\n}"
        for title, section in sections.items()
    )
    print("{" + ",\n".join(lines) + "}")
