"""The checkout's commands, on any system and with Python alone. Each makes `.venv` and installs what it needs.

python tasks.py demo            simulates a retailer, and plans its next week
python tasks.py ui              opens Dagster and the review page on that
python tasks.py test            the quick tests
python tasks.py test-system     the slow ones
python tasks.py lint            ruff, mypy and import-linter
python tasks.py bench [AREA]    the benchmarks
python tasks.py constraints     pins the installed versions
python tasks.py resolve         asks pip whether those have wheels for each system
"""

import hashlib
import os
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
PROGRAMS = ROOT / ".venv" / ("Scripts" if os.name == "nt" else "bin")
PYTHON = PROGRAMS / ("python.exe" if os.name == "nt" else "python")
TOOLS = ".[dev,dask,postgres,scip]"
# One test process for each core, so each keeps to one thread. Tests write their own files without naming an encoding.
TESTING = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "PYTHONUTF8": "1"}
PYTEST = [PYTHON, "-m", "pytest", "-q", "-rs", "--dist", "loadfile", "--durations", "10"]

# What each task installs, and what it then runs. Further arguments go to its last command.
TASKS = {
    "demo": (".", [[PYTHON, "-m", "retail_assets", "demo"]]),
    "ui": (".", [[PYTHON, "-m", "retail_assets", "ui"]]),
    "test": (TOOLS, [[*PYTEST, "-n", "auto"]]),
    # These spend much of their time waiting for servers and downloads, so two files run at once.
    "test-system": (TOOLS, [[*PYTEST, "-m", "system", "-n", "2"]]),
    "lint": (
        TOOLS,
        [
            [PYTHON, "-m", "ruff", "check", "."],
            [PYTHON, "-m", "ruff", "format", "--check", "."],
            [PYTHON, "-m", "mypy"],
            [PROGRAMS / "lint-imports"],
        ],
    ),
    "bench": (TOOLS, [[PYTHON, "-m", "benchmarks"]]),
    "constraints": (TOOLS, [[PYTHON, ROOT / ".ci" / "constraints.py", "pin"]]),
    "resolve": (TOOLS, [[PYTHON, ROOT / ".ci" / "constraints.py", "resolve"]]),
}


def call(command, environment=None):
    """Runs a command in the checkout, and ends with its status if it fails."""
    status = subprocess.call([str(word) for word in command], cwd=ROOT, env={**os.environ, **(environment or {})})
    if status:
        sys.exit(status)


def install(wanted):
    """Installs the product, or it and the tools, unless that has been done since their versions last changed."""
    if not PYTHON.exists():
        call([sys.executable, "-m", "venv", ROOT / ".venv"])
    pins = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt"))
    stamp, digest = ROOT / ".venv" / "installed", hashlib.sha256(pins).hexdigest()
    if not stamp.exists() or stamp.read_text(encoding="utf-8") not in (digest + wanted, digest + TOOLS):
        print("Installing into .venv. The first time, this takes a few minutes.", flush=True)
        call([PYTHON, "-m", "pip", "install", "-q", "-c", "constraints.txt", "-e", wanted])
        stamp.write_text(digest + wanted, encoding="utf-8")


def main(task=None, *arguments):
    if task not in TASKS:
        sys.exit(__doc__)
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("Python 3.11 or newer is needed. Run this file with one, as in: python3.12 tasks.py " + task)
    # Ctrl-C reaches the command too, which is left to stop in its own way.
    signal.signal(signal.SIGINT, lambda *_: None)
    wanted, commands = TASKS[task]
    install(wanted)
    for command in [*commands[:-1], [*commands[-1], *arguments]]:
        call(command, TESTING if task.startswith("test") else None)


if __name__ == "__main__":
    main(*sys.argv[1:])
