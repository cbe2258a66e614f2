"""Run a stage as a job of the workflow. Its parameters are the command's options."""

import argparse
import atexit
import gc
import inspect
import logging
import os
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from statfem.errors import InputError, StatfemError
from statfem.files.fingerprint import FINGERPRINTED, RUN_AGAIN
from statfem.text import CLEAR_LINE
from statfem.workflow import locks
from statfem.workflow.ledger import Entry, Ledger

if TYPE_CHECKING:
    from statfem.case.case import Case

# Scripts import this module first. Their other imports make many objects and no garbage, so collect rarely.
gc.set_threshold(200_000)


def job(stage: Callable[..., None]) -> None:
    """Everything goes to the file `--log`. Progress and errors go to standard error too."""
    parser = argparse.ArgumentParser(description=stage.__doc__)
    parser.add_argument("--log", type=Path, required=True)
    parser.add_argument("--key", help="of the job's slice of its case, as the run planned it")
    parser.add_argument("--code", help="the fingerprint of its code")
    parser.add_argument("--results", type=Path, help="the case's folder, whose ledger gets both")
    for name, parameter in inspect.signature(stage).parameters.items():
        if parameter.annotation == list[Path]:
            parser.add_argument(f"--{name}", type=Path, nargs="*", default=[])
        else:
            parser.add_argument(f"--{name}", type=Path if name == "case" else parameter.annotation, required=True)
    arguments = vars(parser.parse_args())
    entry, results = Entry(arguments.pop("key"), arguments.pop("code")), arguments.pop("results")

    log, terminal = logging.getLogger("statfem"), logging.StreamHandler()
    log.setLevel(logging.INFO)
    terminal.setLevel(logging.WARNING)
    terminal.setFormatter(logging.Formatter(CLEAR_LINE * sys.stderr.isatty() + "%(message)s"))  # over a progress bar
    log.addHandler(terminal)
    logging.raiseExceptions = False  # a full disk must not turn a message into a traceback
    started = time.monotonic()
    try:
        locks.hold(arguments["log"].parent, exclusive=False)  # the next run waits, should this job outlive its own
        log.addHandler(logging.FileHandler(arguments.pop("log"), mode="w", encoding="utf-8"))
        if "case" in arguments:
            arguments["case"] = _planned_case(stage.__name__, entry.key, arguments)
        stage(**arguments)
        FINGERPRINTED.check()
        if results is not None:
            Ledger(results).record(str(arguments["output"].relative_to(results)), entry, by_snakemake=True)
    except StatfemError as error:
        log.error("error: %s", error)
        sys.exit(1)
    except OSError as error:
        log.error("error: %s: %s. Make sure that the disk has room and is writable.", error.filename, error.strerror)
        sys.exit(1)
    except MemoryError:
        log.error("error: The job ran out of memory. Lower `prior.batch_size` or `prior.samples`, or give it more.")
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(130)
    except Exception:
        log.exception("This is a fault of statfem. Please report it with this log.")
        sys.exit(1)
    log.info("Finished in %.1f s", time.monotonic() - started)
    logging.shutdown()
    sys.stdout.flush()
    atexit.register(os._exit, 0)  # every file is closed, and tearing down the compiler takes a third of a second
    sys.exit(0)


def _planned_case(stage: str, key: str, arguments: dict[str, Any]) -> "Case":
    """The case, if all that this job takes from it is still as the run planned it."""
    from statfem.case.case import read_case
    from statfem.workflow.keys import key_of
    from statfem.workflow.plan import Plan

    plan, names = Plan(read_case(arguments["case"])), {k: v for k, v in arguments.items() if isinstance(v, str)}
    with suppress(KeyError):  # its model or dataset is gone
        if key_of(plan, stage, **names) == key:
            return plan.case
    raise InputError(f"{arguments['case']}: The case, or a file that it names, changed during the run. {RUN_AGAIN}")
