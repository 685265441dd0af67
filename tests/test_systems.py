"""What Windows and macOS do differently, as far as it can be brought about on any system."""

import _thread
import ast
import codecs
import csv
import io
import mimetypes
import os
import re
import signal
import subprocess
import sys
import threading
from pathlib import Path, PureWindowsPath

import pandas as pd
import pytest

from retail_assets.cli.launch import Launcher
from retail_assets.cli.terminal import quoted
from retail_assets.errors import RetailError
from retail_assets.project import Project
from retail_assets.report.csv_files import write_csv
from retail_assets.review.decisions.week import WeekInReview
from retail_assets.settings import Settings
from retail_assets.warehouse import files
from retail_assets.web.app import application
from tests.projects import CHECKOUT, COMMAND, THIS_MONDAY, command, plan_file, small_sales, snapshot, write_project

NAME = "Żubrówka crème 緑茶"
ONLY_POSIX = re.compile(
    r"os\.(exec\w+|fork\w*|killpg|setsid|getuid|nice|mkfifo)|signal\.(SIG(KILL|HUP|ALRM|USR\d|PIPE|QUIT)|alarm)"
    r"|errno\.EDQUOT|import (fcntl|resource|pwd|grp|termios)"
)


def git(*arguments, cwd=CHECKOUT):
    if not (CHECKOUT / ".git").exists():
        pytest.skip("this is no clone")
    return subprocess.run(["git", *map(str, arguments)], cwd=cwd, capture_output=True, check=True).stdout.decode()


def faults(source):
    """The uses of what only POSIX has, and of text files in the system's own encoding."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Attribute | ast.Import) and ONLY_POSIX.fullmatch(ast.unparse(node)):
            yield node.lineno
        if isinstance(node, ast.Call) and not any(keyword.arg == "encoding" for keyword in node.keywords):
            name = getattr(node.func, "attr", getattr(node.func, "id", ""))
            modes = [each.value for each in node.args if isinstance(each, ast.Constant)]
            opens_text = name == "open" and (isinstance(node.func, ast.Name) or modes) and "b" not in str(modes)
            if opens_text or name in ("read_text", "write_text"):
                yield node.lineno


def test_the_source_names_every_encoding_and_uses_nothing_that_windows_lacks():
    assert len([*faults("import fcntl; os.execve(); a.open('w'); a.read_text(); open(a); a.open('rb')")]) == 5
    paths = [CHECKOUT / "tasks.py", *(CHECKOUT / "retail_assets").rglob("*.py")]
    assert [f"{path}:{line}" for path in paths for line in faults(path.read_bytes())] == []


def assert_legal_on_windows(names):
    reserved = r"[<>:\"|?*\\]|[. ](/|$)|(^|/)(con|prn|aux|nul|com\d|lpt\d)(\.|/|$)"
    assert names and [name for name in names if re.search(reserved, name, re.I) or len(name) > 150] == []
    assert len({name.casefold() for name in names}) == len(names)


def test_every_file_of_the_checkout_and_of_a_project_can_be_so_named_on_windows(planned_once):
    assert_legal_on_windows([path.relative_to(planned_once).as_posix() for path in planned_once.rglob("*")])
    assert_legal_on_windows(git("ls-files", "-z").split("\0")[:-1])


def test_a_checkout_as_on_windows_has_the_same_bytes_and_its_top_level_names(tmp_path):
    assert "120000 " not in [line[:7] for line in git("ls-files", "-s").splitlines()]
    git("-c", "core.symlinks=false", "-c", "core.autocrlf=true", "checkout-index", "-a", f"--prefix={tmp_path}/")
    assert b"\r" not in (tmp_path / ".ci" / "run").read_bytes()
    program = (
        "import jobs.weekly, resources, schedules, retail_assets.jobs as ours;"
        "assert jobs.weekly_plan is ours.weekly_plan and resources.RetailProject and schedules.weekly_schedule;"
        "print(ours.__file__)"
    )
    assert Path(os.fsdecode(subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path)).strip()).samefile(
        tmp_path / "retail_assets" / "jobs" / "__init__.py"
    )


@pytest.fixture
def held(monkeypatch):
    """A set of files. As on Windows, none of them can be written or renamed, nor can a folder that holds one."""
    paths, opening = set(), Path.open

    def guarded(rename):
        def renaming(source, target):
            if any(path == target or path.is_relative_to(source) for path in paths):
                raise PermissionError(13, "Access is denied", str(source))
            return rename(source, target)

        return renaming

    def open_unless_held(path, mode="r", *more, **options):
        if path in paths and mode not in ("r", "rb"):
            raise PermissionError(13, "Permission denied", str(path))
        return opening(path, mode, *more, **options)

    monkeypatch.setattr(Path, "rename", guarded(Path.rename))
    monkeypatch.setattr(Path, "replace", guarded(Path.replace))
    monkeypatch.setattr(Path, "open", open_unless_held)
    monkeypatch.setattr(files, "_exchange", lambda *_: False)
    return paths


def test_a_plan_that_is_open_in_excel_is_named_and_stays_whole(planned, held, capsys):
    folder = planned / "plans" / str(THIS_MONDAY)
    (folder / "~$plan.xlsx").touch()
    held.add(folder / "plan.xlsx")
    (planned / "retail.toml").write_text("[pricing]\nmax_changes = 0", encoding="utf-8")
    before = snapshot(planned / "plans")
    assert command(planned, "run", "--only", "pricing", history=False) == 1
    said = capsys.readouterr().err
    assert "Close plan.xlsx, and try again" in said and "permissions" not in said
    assert snapshot(planned / "plans") == before


def test_a_file_that_is_held_for_a_moment_is_waited_for(tmp_path, held, monkeypatch):
    (folder := tmp_path / "week").mkdir()
    for name in ("prices.csv", "mine.txt", "~$plan.xlsx"):
        (folder / name).write_bytes(b"old")
    held.add(folder / "prices.csv")
    monkeypatch.setattr(files.time, "sleep", lambda seconds: seconds > 0.1 and held.clear())
    with files.replacing_folder(folder) as draft:
        (draft / "prices.csv").write_bytes(b"new")
    assert snapshot(tmp_path) == {Path("week/prices.csv"): b"new", Path("week/mine.txt"): b"old"}


def test_the_old_folder_comes_back_if_the_new_one_cannot_be_renamed(tmp_path, held):
    (folder := tmp_path / "week").mkdir()
    (folder / "prices.csv").write_bytes(b"old")
    with pytest.raises(files.InUseError), files.replacing_folder(folder) as draft:
        held.add(draft / "scanned")
    assert snapshot(tmp_path) == {Path("week/prices.csv"): b"old"}


def test_an_approval_whose_file_is_open_stands_whole(planned, held):
    review = WeekInReview(Project(planned), THIS_MONDAY)
    with review.changing():
        review.approve()
    before = snapshot(planned)
    held.add(planned / "plans" / str(THIS_MONDAY) / "approved" / "prices.csv")
    with pytest.raises(RetailError, match=r"prices\.csv cannot be replaced"), review.changing():
        review.undo(review.approval.figures["number"])
    assert snapshot(planned) == before


@pytest.mark.parametrize("text", ["There is not enough space on the disk.", "Disc quota exceeded"])
def test_a_full_disk_is_known_by_each_systems_words(tmp_path, text):
    with pytest.raises(RetailError, match="no room"), files.explaining_full_disk(tmp_path):
        raise OSError(text)


def test_ctrl_c_is_seen_though_it_interrupts_no_wait(planned, monkeypatch):
    """`interrupt_main` only sets a flag, as Windows does."""
    launcher, stopped, gave_up = Launcher(Project(planned), [THIS_MONDAY]), threading.Event(), []

    def work():
        threading.Timer(0.3, _thread.interrupt_main).start()
        gave_up.append(not stopped.wait(30))

    monkeypatch.setattr(os, "_exit", sys.exit)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(SystemExit, match="130"):
        launcher._interruptibly(work, "run")
    signal.signal(signal.SIGINT, handler)
    assert not gave_up
    stopped.set()


@pytest.mark.parametrize(
    ("system", "setting", "name", "marked"),
    [
        ("win32", None, NAME, True),
        ("darwin", None, NAME, True),
        ("linux", True, NAME, True),
        ("linux", None, NAME, False),
        ("win32", False, NAME, False),
        ("win32", True, "Tea", False),
    ],
)
def test_a_file_gets_excels_mark_only_where_it_is_needed_and_wanted(
    tmp_path, monkeypatch, system, setting, name, marked
):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", system)
        wanted = Settings(csv_for_excel=setting).for_excel
    write_csv(pd.DataFrame({"name": [name]}), tmp_path / "a.csv", wanted)
    assert (tmp_path / "a.csv").read_bytes() == codecs.BOM_UTF8 * marked + f"name\r\n{name}\r\n".encode()


def in_cp1252(folder, *arguments):
    """What a command prints where pipes are in cp1252. Any use of the system's encoding by our code is an error."""
    settings = {"PYTHONIOENCODING": "cp1252", "PYTHONUTF8": "0", "PYTHONWARNDEFAULTENCODING": "1"}
    argv = [*COMMAND, *map(str, arguments), "--project", folder]
    done = subprocess.run(argv, env=os.environ | settings, cwd=CHECKOUT, capture_output=True)
    assert done.returncode == 0 and not re.search(rb"retail_assets.\S+: EncodingWarning", done.stderr), done.stderr
    return done.stdout


def test_sql_prints_utf_8_whatever_the_code_page(planned_once):
    assert in_cp1252(planned_once, "sql", "--csv", f"SELECT '{NAME}' AS name") == f"name\n{NAME}\n".encode()


@pytest.mark.system
def test_a_new_project_with_foreign_names_is_planned_in_a_cp1252_console_and_read_by_excel(tmp_path):
    sales = small_sales()
    export = (
        write_project(tmp_path, sales.assign(name=NAME + " " + sales["sku"], category=NAME)) / "input" / "sales.csv"
    )
    folder = tmp_path / NAME
    in_cp1252(folder, "init", "--sales", export)
    assert b"report.html" in in_cp1252(folder, "run")
    in_cp1252(folder, "export", "--output", tmp_path / "export.csv")
    in_cp1252(folder, "sql", "FROM price_plan", "--output", tmp_path / "sql.csv")
    for path in (folder / "plans" / str(THIS_MONDAY) / "prices.csv", tmp_path / "sql.csv"):
        raw = path.read_bytes()
        as_excel = raw.decode("utf-8-sig" if raw.startswith(codecs.BOM_UTF8) else "cp1252")
        assert {row["category"] for row in csv.DictReader(io.StringIO(as_excel))} == {NAME}
    assert plan_file(folder, "prices.csv").columns[0] == "store"


def test_scripts_are_served_as_scripts_whatever_the_registry_says(planned_once):
    mimetypes.add_type("text/plain", ".js")
    application(Project(planned_once), 3001)
    assert mimetypes.guess_type("review.js")[0] == "text/javascript"


def test_a_path_to_type_is_quoted_as_cmd_needs():
    assert quoted(PureWindowsPath(r"C:\Jo's shop"), windows=True) == '"C:\\Jo\'s shop"'
    assert quoted(PureWindowsPath(r"C:\shop"), windows=True) == r"C:\shop"
