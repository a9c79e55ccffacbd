"""The names that outside programs rely on, as plain data. `python surface.py` prints them."""

import argparse
import dataclasses
import inspect
import json
import re
from pathlib import Path

import yaml

import linetomo
from linetomo.cli.parser import build_parser
from linetomo.sweep.keys import axes


def parameters(thing):
    """Each parameter's kind and default, in order."""
    return {
        name: [p.kind.name, None if p.default is p.empty else re.sub("<.*>", "", repr(p.default))]
        for name, p in inspect.signature(thing).parameters.items()
    }


def commands():
    """Each command's flags, with the type and the number of values that they take."""
    (choices,) = (a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {
        name: {
            flag: [getattr(action.type, "__name__", "str"), action.nargs]
            for action in parser._actions
            for flag in action.option_strings
        }
        for name, parser in choices.choices.items()
    }


def config_keys(part, above=""):
    for name, inner in part.get("items", part).get("properties", {}).items():
        yield above + name
        yield from config_keys(inner, f"{above}{name}.")


def surface():
    root = Path(linetomo.__file__).parents[2]
    public = {name: getattr(linetomo, name) for name in linetomo.__all__}
    scan = linetomo.simulate(linetomo.load_phantom("test1"), scanner=linetomo.Scanner(3, 9, 1, 20))
    return {
        "names": list(public),
        "signatures": {
            name: parameters(thing)
            for name, thing in public.items()
            if inspect.isfunction(thing) or dataclasses.is_dataclass(thing)
        }
        | {"Phantom.image": parameters(linetomo.Phantom.image)},
        "commands": commands(),
        "config": [
            *config_keys(yaml.safe_load((root / "config/config.schema.yaml").read_text())),
            *(f"grid.{name}" for name in axes()),
            *(f"scans.import.{f.name}" for f in dataclasses.fields(linetomo.ImportOptions)),
        ],
        "make": re.findall(r"^([a-z]+):", (root / "Makefile").read_text(), re.MULTILINE),
        "settings": {
            method: list(
                linetomo.reconstruct(scan, linetomo.Settings(method=method, cells=8)).settings
            )
            for method in ("tv", "qrm", "qrm-galerkin", "fbp")
        },
    }


if __name__ == "__main__":
    print(json.dumps(surface()))
