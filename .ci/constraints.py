"""`pin` writes the installed versions to `constraints.txt`. `resolve [SYSTEM]...` asks pip for each system's wheels."""

import re
import runpy
import subprocess
import sys
import tempfile
import tomllib
from importlib.metadata import distributions
from pathlib import Path

from packaging.utils import canonicalize_name

ROOT = Path(__file__).resolve().parents[1]
PINS = ROOT / "constraints.txt"
BY_HAND = "# Pinned by hand"
PYTHONS = ("3.11", "3.12", "3.13")
# Each system's wheel tags, and its os_name, sys_platform, platform_system and platform_machine.
SYSTEMS = {
    "windows": (["win_amd64"], ("nt", "win32", "Windows", "AMD64")),
    "mac-intel": (["macosx_14_0_x86_64"], ("posix", "darwin", "Darwin", "x86_64")),
    "mac-arm": (["macosx_14_0_arm64"], ("posix", "darwin", "Darwin", "arm64")),
    "linux": (
        ["manylinux2014_x86_64", *(f"manylinux_2_{minor}_x86_64" for minor in range(17, 35))],
        ("posix", "linux", "Linux", "x86_64"),
    ),
}


def pin() -> None:
    """Pins what is installed, and keeps the lines that were pinned by hand."""
    by_hand = BY_HAND + PINS.read_text(encoding="utf-8").partition(BY_HAND)[2]
    skipped = {*map(canonicalize_name, re.findall(r"(?m)^([\w.-]+)==", by_hand)), "retail-assets", "pip", "setuptools"}
    lines = {
        f"{each.name}=={each.version}\n" for each in distributions() if canonicalize_name(each.name) not in skipped
    }
    PINS.write_text("".join(sorted(lines, key=lambda line: line.lower().split("="))) + f"\n{by_hand}", encoding="utf-8")


def resolve(*systems: str) -> None:
    """Fails unless pip finds a wheel of every dependency and extra for each system, or for `windows:3.12` alone."""
    failed = False
    for system, _, only in (name.partition(":") for name in systems or SYSTEMS):
        for python in [only] if only else PYTHONS:
            status = subprocess.call([sys.executable, __file__, "pip_as", system, python])
            print(f"{system}, Python {python}: {'FAILED' if status else 'resolved'}", flush=True)
            failed |= bool(status)
    sys.exit(failed)


def pip_as(system: str, python: str) -> None:
    """Runs pip's resolver as on another system. Its own --platform chooses wheels, but judges markers by this one."""
    from pip._vendor.packaging import markers

    tags, values = SYSTEMS[system]
    there = dict(zip(("os_name", "sys_platform", "platform_system", "platform_machine"), values, strict=True))
    there = markers.default_environment() | there | {"python_version": python, "python_full_version": f"{python}.0"}
    markers.default_environment = there.copy
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    wanted = [
        *project["dependencies"],
        *(each for extra in project["optional-dependencies"].values() for each in extra),
    ]
    with tempfile.TemporaryDirectory() as target:
        sys.argv = ["pip", "install", "-q", "--dry-run", "--ignore-installed", "--target", target, "-c", str(PINS)]
        sys.argv += ["--only-binary=:all:", "--python-version", python, *(f"--platform={tag}" for tag in tags), *wanted]
        runpy.run_module("pip", run_name="__main__")


if __name__ == "__main__":
    {"pin": pin, "resolve": resolve, "pip_as": pip_as}[sys.argv[1]](*sys.argv[2:])
