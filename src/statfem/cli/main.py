"""The `statfem` command. It imports a command's code only once that command is chosen."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from statfem.cli.home import provide_home
from statfem.errors import StatfemError
from statfem.version import __version__


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"'{text}' is not a whole number from 1")
    return int(text)


def _parser() -> argparse.ArgumentParser:
    description = "Displacement and stress everywhere, with intervals, from a finite element model and a few sensors."
    parser = argparse.ArgumentParser(prog="statfem", description=description)
    parser.add_argument("--version", action="version", version=f"statfem {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str, takes_case: bool = True) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if takes_case:
            sub.add_argument("case", type=Path, metavar="CASE.yaml")
            sub.add_argument("--out", type=Path, default=Path("results"), metavar="DIR", help="default: results")
        return sub

    init = command("init", "write a runnable case with its inputs", takes_case=False)
    init.add_argument("folder", type=Path, metavar="DIR")
    init.add_argument("--from", dest="deck", type=Path, metavar="JOB.inp", help="an Abaqus or CalculiX deck to import")
    init.add_argument("--approximate", action="store_true", help="even if its elements differ from ours by over 1%%")
    command("check", "validate a case, draw it, and say what it read and what a run will cost")
    command("solve", "solve each model once, at the parameters' means")
    run = command("run", "run the workflow for a case; further flags and targets go to Snakemake")
    run.add_argument("--cores", "-c", metavar="N", help="default: all")
    run.add_argument("--verbose", action="store_true", help="show Snakemake's output, in place of a progress bar")
    predict = command(
        "predict", "print the displacement at points, and with --stress the strain and stress, as CSV", takes_case=False
    )
    predict.add_argument("posterior", type=Path, metavar="POSTERIOR.nc")
    predict.add_argument("points", type=Path, metavar="POINTS.csv", help="a table with x, y, z in the model's frame")
    predict.add_argument("--stress", action="store_true", help="add strain and stress, with 95%% intervals")
    predict.add_argument(
        "--load", action="append", metavar="CASE=FACTOR", help="predict under these load cases; give one for each"
    )
    predict.add_argument("--snap", type=float, metavar="DISTANCE", help="default: 0.1%% of the mesh's diameter")
    _add_place(command("place", "propose sensors from the prior alone, as CSV"))
    return parser


def _add_place(place: argparse.ArgumentParser) -> None:
    region = 'a set, or coordinates such as "{x: [0, 10]}"; default: everywhere'
    place.add_argument("--count", type=_count, required=True, metavar="K", help="how many sensors")
    place.add_argument("--kind", choices=["displacement", "gauge"], default="displacement", help="default: %(default)s")
    place.add_argument("--components", nargs="+", choices=["ux", "uy", "uz"], help="what each measures; default: all")
    place.add_argument("--within", metavar="PLACE", help=f"where sensors can go: {region}")
    place.add_argument(
        "--target", choices=["displacement", "stress", "loads"], default="displacement", help="what is to be known"
    )
    place.add_argument("--region", metavar="PLACE", help=f"where it is to be known: {region}")
    place.add_argument("--existing", metavar="DATASET|SENSORS.csv", help="sensors that are there already")
    place.add_argument("--noise", dest="noise_std", type=float, metavar="STD", help="default: 1%% of the signal")
    place.add_argument("--model", help="default: the first")
    place.add_argument("--cores", "-c", metavar="N", help="for the prior; default: all")


def main(arguments: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for names that the terminal's encoding lacks
    parser = _parser()
    namespace, extra = parser.parse_known_args(arguments)
    options = vars(namespace)
    name = options.pop("command")
    if name == "run":
        options["extra"] = extra
    elif extra:
        parser.error(f"unrecognized arguments: {' '.join(extra)}")
    try:
        provide_home()
        return int(getattr(import_module(f"statfem.cli.{name}"), name)(**options) or 0)
    except StatfemError as error:
        print(f"error: {error}", file=sys.stderr)
    except BrokenPipeError:  # a reader such as `head` has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        print(
            f"error: {error.filename or 'output'}: {error.strerror}. Check the path, its permissions and the disk.",
            file=sys.stderr,
        )
    except MemoryError:
        print("error: There is not enough memory. Use a coarser mesh or fewer samples.", file=sys.stderr)
    except KeyboardInterrupt:
        return 130
    return 1
