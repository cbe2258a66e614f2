"""Start the process that local jobs are forked from."""

import atexit
import os
import shutil
import socket
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from statfem.workflow.flags import only_looks

CLIENT = Path(__file__).with_name("client.py")
THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "GOTO_NUM_THREADS", "MKL_NUM_THREADS", "NUMEXPR_NUM_THREADS")


def start_workers() -> str | None:
    """The path of a socket that only this user can reach, served until this process ends. Jobs may connect at once.
    There is none where forking is not safe, or where no socket can be made."""
    if sys.platform != "linux":
        return None
    try:
        folder = tempfile.mkdtemp(prefix="statfem-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        with socket.socket(socket.AF_UNIX) as listener:
            listener.bind(path := f"{folder}/jobs")
            listener.listen(socket.SOMAXCONN)
            server = subprocess.Popen(
                [sys.executable, "-P", "-m", "statfem.workflow.workers.server", str(listener.fileno())],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                pass_fds=[listener.fileno()],
                env=os.environ | dict.fromkeys(THREADS, "1"),
            )
    except OSError:
        return None
    atexit.register(_stop, server)
    return path


def workers_for(workflow: Any, started: str | None) -> str | None:
    """For Snakemake's `workflow`, unless its jobs run elsewhere or not at all."""
    if not (workflow.is_main_process and workflow.local_exec) or only_looks(sys.argv[1:]):
        return None
    return started or start_workers()


def _stop(server: "subprocess.Popen[bytes]") -> None:
    server.kill()
    server.communicate()
