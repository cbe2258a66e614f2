"""What `statfem run` prints."""

import os
import pty
import re
import subprocess
import sys
from contextlib import suppress

import pytest
from helpers import command, jobs_in, write_case

pytestmark = pytest.mark.slow


def in_a_terminal(*arguments, cwd):
    """All that is written to one of 80 columns."""
    ours, its = pty.openpty()
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), its)
    environment, text = os.environ | {"COLUMNS": "80", "PYTHONUTF8": "1"}, b""
    with subprocess.Popen(
        [sys.executable, "-m", "statfem", *arguments], cwd=cwd, env=environment, **streams
    ) as process:
        os.close(its)
        with suppress(OSError):  # as it closes
            while piece := os.read(ours, 4096):
                text += piece
    os.close(ours)
    assert process.returncode == 0, text
    return text.decode()


def test_the_tutorial_shows_a_bar_and_then_its_findings(tmp_path):
    command("init", tmp_path)
    written = in_a_terminal("run", "case.yaml", "--cores", "2", cwd=tmp_path)
    done = [int(each) for each in re.findall(r"(\d+)% \|", written)]
    assert done == sorted(done) and len(set(done)) > 3 and done[-1] == 100 and "fitting" in written
    screen = [line.split("\r\x1b[K")[-1] for line in written.split("\r\n")]
    assert sum(len(line) // 80 + 1 for line in screen) < 60
    assert re.search(r"(?s)100% \|.*HOLDS.*IN DOUBT.*Trust:.*report.html", "\n".join(screen))
    assert not re.search("(?i)snakemake|rule |profile", written)

    (tmp_path / "results/case/report.html").unlink()
    for flag in ("--dry-run", "-np"):
        looked = command("run", "case.yaml", flag, cwd=tmp_path).stdout
        assert jobs_in(looked) == {"write_report": 1} and "Trust:" not in looked
    told = command("run", "case.yaml", "--verbose", cwd=tmp_path)
    assert jobs_in(told.stderr) == {"write_report": 1} and "Trust:" in told.stdout


@pytest.mark.parametrize(
    ("code", "more", "cause"),
    [
        ("raise ValueError('no licence')", [], "no licence"),
        ("import os; os.kill(os.getppid(), 9); os._exit(1)", [], "killed for its memory"),
        ("", ["--no-such-flag"], "unrecognized arguments: --no-such-flag"),
        ("", ["nothing.csv"], "No rule to produce nothing.csv"),
    ],
)
def test_a_failure_shows_its_cause_first(tmp_path, code, more, cause):
    (tmp_path / "solver.py").write_text(f"def solve(*arguments, **keys):\n    {code or 'pass'}\n")
    keys = dict.fromkeys(("supports", "loads", "thickness")) | {"models": {"own": {"function": "solver:solve"}}}
    arguments = "run", write_case(tmp_path, **keys), "--out", tmp_path / "out", "--cores", 1, *(more or ["nominal"])
    lines = command(*arguments, fails=True).stderr.splitlines()
    assert lines[0].startswith("error: ") and cause in "\n".join(lines[:-1]) and len(lines) < 15, lines
    assert "the cause is above" in lines[-1]
