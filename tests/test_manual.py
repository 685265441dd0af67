"""The manual's examples work as they are written."""

import re
import shlex
import sys
import tomllib
from datetime import date
from pathlib import Path
from unittest.mock import patch

import pytest

from docs import reference
from retail_assets.cli import main
from retail_assets.settings.load import validate
from retail_assets.simulate.demo import write_demo
from tests.projects import CHECKOUT, command, small_sales

PAGES = [CHECKOUT / "README.md", *sorted((CHECKOUT / "docs").glob("*.md"))]
FIRST_STEPS = CHECKOUT / "docs" / "getting-started.md"
A_WEEK = CHECKOUT / "docs" / "a-week.md"


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def pages_with(language):
    return pytest.mark.parametrize(
        "page", [page for page in PAGES if blocks(page, language)], ids=lambda page: page.name
    )


def run_commands(page, monkeypatch):
    run_block("".join(blocks(page, "sh")), monkeypatch)


def run_block(block, monkeypatch):
    for line in block.splitlines():
        words = shlex.split(line, comments=True)
        if words[0] == "cd":
            monkeypatch.chdir(words[1])
            continue
        with patch.object(sys, "argv", words), pytest.raises(SystemExit) as ended:
            main()
        assert ended.value.code == 0, line


@pages_with("toml")
def test_settings_are_valid_and_change_something(page):
    for block in blocks(page, "toml"):
        assert validate(tomllib.loads(block), page.name).model_fields_set


@pytest.mark.system
@pages_with("python")
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), names)
    assert len(names) > 1


def test_the_python_reference_is_what_the_docstrings_say():
    assert reference.PAGE.read_text(encoding="utf-8") == reference.page(), "run `python -m docs.reference`"


def test_the_first_steps_end_in_a_report(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("RETAIL_PROJECT", raising=False)
    small_sales().to_csv("export.csv", index=False)
    run_commands(FIRST_STEPS, monkeypatch)
    assert list(Path("plans").glob("*/report.html"))


@pytest.mark.system
def test_the_other_pages_commands_work_on_the_demo(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("RETAIL_PROJECT", raising=False)
    write_demo(tmp_path, date(2026, 12, 21))
    assert command(tmp_path, "backfill", "--from", "2026-12-14", "--to", "2026-12-21") == 0
    # The README's commands are those of a fresh clone, which the tests of installing run. A week has its own test.
    for page in sorted(set(PAGES[1:]) - {FIRST_STEPS, A_WEEK}):
        run_commands(page, monkeypatch)
    assert list(Path("exports").iterdir()) and list(Path("impact").iterdir())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, _, anchor in re.findall(r"\]\((?!https?:)([^)#]*)(#([^)]+))?\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings]
