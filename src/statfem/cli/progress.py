"""Snakemake, with a progress bar in place of its own output: python -m statfem.cli.progress ARGUMENTS"""

import atexit
import io
import logging
import os
import re
import shutil
import sys
import threading
import time
from contextlib import redirect_stderr, suppress
from pathlib import Path

from snakemake.cli import args_to_api, parse_args
from snakemake.exceptions import print_exception
from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent
from snakemake_interface_logger_plugins.registry import LoggerPluginRegistry
from tqdm import tqdm

from statfem.text import CLEAR_LINE

_BAR = "{percentage:3.0f}% |{bar}| {n}/{total} jobs, {elapsed}{postfix}"
_INTO_FILE = 30  # seconds between bars, where there is no terminal
_DOING = {
    "solve": "solving",
    "expand": "solving",
    "fit": "fitting",
    "draw": "drawing",
    "write": "writing",
    **dict.fromkeys(("gather", "weigh", "combine"), "gathering the prior"),
}
_SAID_ALREADY = re.compile(
    r"Exiting because a job execution failed|At least one job did not complete|Removing output files of failed job"
    r"|Select jobs to execute|Will exit after finishing|Terminating processes on user request"
)


class LogHandler(LogHandlerBase):
    """A job that fails has said why itself, so only what it could not say is added."""

    writes_to_stream, writes_to_file, has_filter, has_formatter, needs_rulegraph = True, False, False, False, False

    def __post_init__(self) -> None:
        self._done, self._total, self._running = 0, 0, dict[int, str]()
        self._started = self._drawn = time.monotonic()
        self._ending, self._over, self._live = "", threading.Event(), sys.stderr.isatty()
        self._turn = self.lock or threading.RLock()  # the one under which `emit` runs
        threading.Thread(target=self._tick, daemon=True).start()

    def emit(self, record: logging.LogRecord) -> None:
        event, text, given = getattr(record, "event", None), record.getMessage(), vars(record)
        if self.common_settings.dryrun or self.common_settings.printshellcmds:
            self._say(self.format(record))
        elif event == LogEvent.RUN_INFO:
            self._total = given.get("stats", {}).get("total", 0)
        elif event == LogEvent.PROGRESS:
            self._done, self._total = given["done"], given["total"]
        elif event == LogEvent.JOB_INFO:
            self._running[given["jobid"]] = _DOING.get(given["rule_name"].split("_")[0], "")
        elif event == LogEvent.JOB_FINISHED:
            self._running.pop(given["job_id"], None)
        elif event == LogEvent.JOB_ERROR:
            if self._running.pop(given["jobid"], None) is not None:  # Snakemake repeats each at its end
                self._say(self._cause(record))
        elif record.levelno >= logging.ERROR and (ending := re.search(r"exit status (\d+)|died with <Signals", text)):
            self._ending = ending[1] or "killed"
        elif text.startswith("Nothing to be done"):
            self._say("Nothing to be done: the results are up to date.")
        elif record.levelno >= logging.WARNING and not _SAID_ALREADY.search(text):
            self._say(f"{'error' if record.levelno >= logging.ERROR else 'note'}: {text.strip()}")
        self._draw()

    def _cause(self, record: logging.LogRecord) -> str:
        """A job on a cluster does not reach this terminal, and one that is killed says nothing."""
        given = vars(record)
        if self._ending in ("1", "130") and not given["aux"]:
            return ""
        log, said = given["log"][0] if given["log"] else "", ""
        with suppress(OSError):
            found = re.search(r"(?ms)^(error: |This is a fault).*", Path(log).read_text("utf-8", "replace"))
            said = found[0].strip() if found else ""
        return said or (
            f"error: The job {given['rule_name']} ended without a message. {given['rule_msg'] or ''}".strip()
            + f" It may have been killed for its memory or its time. Its log is {Path(log).absolute()}."
        )

    def _tick(self) -> None:
        while not self._over.wait(1):
            with self._turn:
                self._draw()

    def _draw(self, last: bool = False) -> None:
        now = time.monotonic()
        if self._total and (self._live or last or now - self._drawn > _INTO_FILE):
            doing = " and ".join(sorted(set(filter(None, self._running.values()))))
            plain = not self._live or "utf" not in (sys.stderr.encoding or "").lower()
            width = min(shutil.get_terminal_size().columns - 1, 79)
            bar = tqdm.format_meter(
                self._done,
                self._total,
                now - self._started,
                width,
                ascii=" #" if plain else False,
                bar_format=_BAR,
                postfix=doing,
            )
            self._drawn = now
            self._write(bar + "\n" * (last or not self._live))

    def _say(self, text: str) -> None:
        if text:
            self._write(text + "\n")

    def _write(self, text: str) -> None:
        with suppress(OSError):  # a full disk, or a reader that has gone
            print(CLEAR_LINE * self._live + text, end="", file=sys.stderr, flush=True)

    def close(self) -> None:
        """A run that failed leaves no bar."""
        if not self._over.is_set():
            self._over.set()
            with self._turn:
                self._write("")
                if self._done == self._total:
                    self._draw(last=True)
                self._total = 0
        super().close()


def _main(arguments: list[str]) -> int:
    """While it parses, Snakemake names its profiles, or prints pages of usage before an error."""
    LoggerPluginRegistry().register_plugin("snakemake_logger_plugin_statfem", sys.modules[__name__])
    try:
        with redirect_stderr(said := io.StringIO()):
            parser, options = parse_args([*arguments, "--logger", "statfem"])
    except SystemExit as stop:
        if stop.code:
            cause = re.split(r"(?m)^\S+: error: ", said.getvalue())[-1].strip()
            print(f"error: {cause}. Such flags go to Snakemake; see `snakemake --help`.", file=sys.stderr)
        raise
    return 0 if args_to_api(options, parser) else 1


if __name__ == "__main__":
    # Tearing down its modules takes most of a second. This runs after all that Snakemake and the workflow register.
    status = 1
    atexit.register(lambda: os._exit(status))
    try:
        status = _main(sys.argv[1:])
    except SystemExit as stop:
        status = stop.code if isinstance(stop.code, int) else int(bool(stop.code))
    except Exception as error:
        print_exception(error)
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer):  # its scheduler's, which would run for another second
            thread.cancel()
    with suppress(OSError):
        sys.stdout.flush()
