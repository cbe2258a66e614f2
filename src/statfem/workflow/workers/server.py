"""Load what jobs need, and fork for each client. It reads no case, so every job starts from the same state."""

import gc
import io
import marshal
import os
import runpy
import select
import shutil
import signal
import socket
import sys
import tempfile
import threading
import traceback
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import NoReturn

_MODULES = (
    "statfem.workflow.keys",
    "statfem.workflow.stages.solutions",
    "statfem.workflow.stages.priors",
    "statfem.workflow.stages.fitting",
    "statfem.mechanics.perturbations.solve",
    "netCDF4",
)
_DRAWING = ("statfem.report.figures.stages", "statfem.report.page.write", "statfem.workflow.stages.tabulation")


def serve(listener: socket.socket) -> None:
    """Until standard input closes, which it does when the process that started this one ends."""
    gc.disable()
    _load()
    gc.freeze()  # so that no job copies these pages by collecting
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
        with listener.accept()[0] as client:
            if not os.fork():
                listener.close()
                _work(client)
    shutil.rmtree(Path(listener.getsockname()).parent, ignore_errors=True)


def _load() -> None:
    for name in (*_MODULES, *_DRAWING):
        import_module(name)
    from numba.core.registry import cpu_target

    cpu_target.target_context.refresh()
    from matplotlib.figure import Figure

    figure = Figure((1, 1))
    figure.subplots().set_title("1")
    figure.savefig(io.BytesIO(), format="png")


def _work(client: socket.socket) -> NoReturn:
    status = 1
    try:
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        try:
            _take_over(client)
        except (OSError, EOFError, ValueError):  # it was killed while it waited, or it runs the job itself
            os._exit(1)
        threading.Thread(target=_end_with, args=[client], daemon=True).start()
        gc.enable()
        runpy.run_path(sys.argv[0], run_name="__main__")
    except SystemExit as end:
        status = end.code if isinstance(end.code, int) else 1
    except BaseException:
        traceback.print_exc()
    finally:
        with suppress(OSError):
            sys.stdout.flush()
            sys.stderr.flush()
            client.sendall(bytes([status]))
        os._exit(status)


def _take_over(client: socket.socket) -> None:
    """Its streams, folder, environment and arguments."""
    size, streams, *_ = socket.recv_fds(client, 8, 3)
    words, folder, environment = marshal.loads(client.recv(int.from_bytes(size), socket.MSG_WAITALL))
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
        os.close(stream)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    sys.argv, tempfile.tempdir = list(words), None
    client.sendall(b"\0")


def _end_with(client: socket.socket) -> None:
    with suppress(OSError):
        client.recv(1)
    os.kill(os.getpid(), signal.SIGTERM)


if __name__ == "__main__":
    serve(socket.socket(fileno=int(sys.argv[1])))
