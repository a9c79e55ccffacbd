"""The command's arguments."""

import argparse
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from linetomo.cli import commands
from linetomo.core.version import __version__
from linetomo.reconstruction.settings import DEFAULTS
from linetomo.simulation.scanning import NOISE_KINDS


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)
        # argparse would take -1e-3 and -inf for options.
        self._negative_number_matcher = re.compile(r"^-(\.?\d|inf$)")


def build_parser() -> argparse.ArgumentParser:
    """The parser. The options that it returns hold the command's function as `run`."""
    parser = _Parser(prog="linetomo", description="X-ray tomography with sources on a line.")
    parser.add_argument("--version", action="version", version=f"linetomo {__version__}")
    choices = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(name: str, run: Callable[..., None], source: str, output: str = "") -> _Parser:
        sub = choices.add_parser(name, help=run.__doc__, description=run.__doc__)
        sub.set_defaults(run=run)
        sub.add_argument("input", metavar=source)
        if output:
            sub.add_argument("-o", "--output", type=Path, required=True, metavar=output)
        return sub

    _reconstruct(command("reconstruct", commands.reconstruct, "SCAN.nc", "RESULT.nc"))
    _simulate(command("simulate", commands.simulate, "PHANTOM", "SCAN.nc"))
    _import(command("import", commands.import_, "SOURCE", "SCAN.nc"))
    command("export", commands.export, "RESULT.nc", "FILE.tif")
    command("init", commands.init, "FOLDER")
    command("info", commands.info, "FILE.nc")
    command("plot", commands.plot, "FILE.nc", "FILE.png").add_argument(
        "--at", type=float, nargs=3, metavar=("X", "Y", "Z"), help="where to cut a volume"
    )
    return parser


def _add(group: Any, options: list[tuple[str, type, str, str]]) -> None:
    for flag, kind, value, text in options:
        names = value.split()
        group.add_argument(
            flag,
            type=kind,
            nargs=len(names) if len(names) > 1 else None,
            metavar=tuple(names) if len(names) > 1 else value,
            help=text,
        )


def _reconstruct(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--method", choices=list(DEFAULTS), default="tv", help="default: tv")
    parser.add_argument("--cells", type=int, default=150, help="along the longer side (150)")
    tv = parser.add_argument_group("tv, which chooses these from the data")
    _add(
        tv,
        [
            ("--weight", float, "W", "weight of the total variation"),
            ("--lower", float, "V", "least value of f; -inf for none"),
            ("--upper", float, "V", "greatest value of f"),
        ],
    )
    tv.add_argument(
        "--single-material", action="store_true", help="the object is one material and air"
    )
    _add(
        parser.add_argument_group("qrm and qrm-galerkin"),
        [
            ("--modes", int, "N", "basis functions (15 and 30)"),
            ("--solve-cells", int, "CELLS", "the grid that qrm-galerkin solves on (60)"),
            ("--basis-rate", float, "K", "qrm's basis is polynomials times exp(K alpha) (1)"),
            ("--epsilon1", float, "E", "penalty on U (0.1), or on f (1e-4)"),
            ("--epsilon2", float, "E", "penalty on the gradient of U (0.01 and 1e-5)"),
        ],
    )
    _add(
        parser.add_argument_group("post-processing, for all but tv"),
        [
            ("--threshold", float, "SHARE", "zero what is below this share of the peak (0.2)"),
            ("--window", float, "SHARE", "smooth over this share of the width (7/150)"),
        ],
    )


def _simulate(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--noise", type=float, default=0.05, help="its level (0.05)")
    parser.add_argument("--noise-kind", choices=NOISE_KINDS, default=NOISE_KINDS[0])
    parser.add_argument("--seed", type=int, default=0, help="of the noise (0)")
    _add(
        parser.add_argument_group("the scanner; by default the phantom's, or else the paper's"),
        [
            ("--half-length", float, "D", "of the source line (3.5 half-widths of the domain)"),
            ("--sources", int, "COUNT", "exposures (101)"),
            ("--distance", float, "A", "from the sources to the domain"),
            ("--pixels", int, "COUNT", "detector pixels across the domain's width (150)"),
            ("--rows", int, "COUNT", "detector rows, for a phantom of solids (41)"),
        ],
    )


def _import(parser: argparse.ArgumentParser) -> None:
    _add(
        parser.add_argument_group("TIFFs and tables"),
        [
            ("--detector-y", float, "H", "the detector's height above the sources"),
            ("--domain", float, "XMIN XMAX YMIN YMAX", "a rectangle that holds the whole object"),
            ("--units", str, "UNIT", "of all lengths, such as mm"),
        ],
    )
    tiffs = parser.add_argument_group("TIFFs")
    _add(
        tiffs,
        [
            ("--sources", float, "FIRST LAST", "x of the first and the last image's source"),
            ("--pitch", float, "P", "the size of a detector pixel"),
            ("--offset", float, "X", "x of the middle column (0)"),
            ("--z-offset", float, "Z", "z of the middle row (0); row 0 is the highest"),
        ],
    )
    for flag, text in (("--flat", "with no object"), ("--dark", "with the beam off")):
        tiffs.add_argument(flag, nargs="+", action="extend", metavar="FILE", help=f"images {text}")
    _add(
        parser.add_argument_group("tables"),
        [("--decimal", str, "MARK", "'.' or ',', where the numbers leave it open")],
    )
    _add(
        parser.add_argument_group("rotating scanners (.mat, .h5)"),
        [
            ("--arc", float, "FIRST LAST", "in degrees (all views)"),
            ("--axis", float, "COLUMN", "of the rotation axis (found, or the middle)"),
            ("--row", int, "K", "the detector row (the middle one)"),
            ("--distance", float, "D", "from the sources to the axis, for a parallel beam (2W)"),
            ("--half-width", float, "W", "of the domain (the field of view)"),
        ],
    )
