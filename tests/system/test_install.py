"""The product as a user installs it: outside the checkout, beside modules that share our folders' names."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.projects import CHECKOUT, THIS_MONDAY, plan_file, small_sales
from tests.system.processes import asset_names, serving
from tests.test_manual import blocks

pytestmark = pytest.mark.system

ENVIRONMENT = {name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "RETAIL_PROJECT")}


def call(*argv, cwd=None):
    done = subprocess.run([str(word) for word in argv], cwd=cwd, env=ENVIRONMENT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """The working tree as a repository of its own, so that changes not yet committed are tested too."""
    folder = tmp_path_factory.mktemp("source")
    for name in call("git", "ls-files", "-coz", "--exclude-standard", cwd=CHECKOUT).split("\0")[:-1]:
        if os.path.lexists(CHECKOUT / name):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(CHECKOUT / name, folder / name, follow_symlinks=False)
    call("git", "init", cwd=folder)
    call("git", "add", ".", cwd=folder)
    call("git", "-c", "user.name=test", "-c", "user.email=test@example.com", "commit", "-m", "Test", cwd=folder)
    return folder


@pytest.mark.parametrize("how", ["wheel, pinned", "git URL, newest"])
def test_demo_run_and_ui_work_once_installed(source, tmp_path, how):
    call(sys.executable, "-m", "venv", tmp_path / "venv")
    bin_folder = tmp_path / "venv" / "bin"
    if how.startswith("wheel"):
        call(sys.executable, "-m", "build", "--outdir", tmp_path / "dist", source)
        wanted = ["-c", source / "constraints.txt", *(tmp_path / "dist").glob("*.whl")]
    else:
        wanted = [f"git+{source.as_uri()}"]
    call(bin_folder / "pip", "install", "--no-compile", *wanted)

    work = tmp_path / "work"
    (work / "jobs").mkdir(parents=True)
    for shadow in ("jobs/__init__.py", "resources.py", "schedules.py"):
        (work / shadow).write_text("raise SystemExit('the user\\'s own module was imported')")
    assert "report.html" in call(bin_folder / "retail-assets", "demo", cwd=work)
    assert str(THIS_MONDAY) in call(bin_folder / "retail-assets", "run", "--only", "pricing", cwd=work)
    assert plan_file(work / "data", "summary.json")["markdown"]["status"] != "skipped"
    with serving([bin_folder / "retail-assets", "ui"], cwd=work, env=ENVIRONMENT) as url:
        assert "price_plan" in asset_names(url)


def test_the_readmes_commands_work_in_a_clone_as_git_on_windows_makes_it(source, tmp_path):
    clone = tmp_path / "Zoë's clone"
    call("git", "clone", "-c", "core.symlinks=false", "-c", "core.autocrlf=true", source, clone)
    small_sales().to_csv(clone / "export.csv", index=False)
    # These tests are the README's `test`.
    lines = [line for line in "".join(blocks(clone / "README.md", "sh")).splitlines() if " test" not in line]
    call("bash", "-ec", "\n".join([f'python() {{ "{sys.executable}" "$@"; }}', *lines]), cwd=clone)
    for project in ("data", "shop"):
        assert len(plan_file(clone / project, "prices.csv"))


def test_dagster_dev_works_in_the_checkout(tmp_path):
    environment = ENVIRONMENT | {"RETAIL_PROJECT": str(tmp_path)}
    with serving([sys.executable, "-m", "dagster", "dev"], cwd=CHECKOUT, env=environment) as url:
        assert "price_plan" in asset_names(url)
