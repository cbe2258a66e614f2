"""python -I -S client.py SOCKET SCRIPT ARGUMENT...

Stands in for a job that runs in a fork of the server: it lends that its streams, and ends as that does. If this process
is killed, so is the job. A job of several threads, or one that finds no server, runs here.
"""

import marshal
import os
import socket
import sys


def main(address: str, *words: str) -> int:
    connection = socket.socket(socket.AF_UNIX)
    try:
        if os.environ.get("OMP_NUM_THREADS") != "1":
            raise ConnectionRefusedError
        connection.connect(address)
        request = marshal.dumps((words, os.getcwd(), dict(os.environ)))  # noqa: PTH109, as pathlib is slow to import
        socket.send_fds(connection, [len(request).to_bytes(8)], [0, 1, 2])
        connection.sendall(request)
        if not connection.recv(1):
            raise ConnectionResetError
    except OSError:
        os.execv(sys.executable, [sys.executable, *words])
    status = connection.recv(1)
    if not status:
        print(
            "error: The job was killed, most likely for lack of memory. Use fewer cores, or a coarser mesh.",
            file=sys.stderr,
        )
    return status[0] if status else 137


if __name__ == "__main__":
    try:
        sys.exit(main(*sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
