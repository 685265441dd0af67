"""The manual's examples work as they are written."""

import re
import shlex
import sys
import tomllib
from pathlib import Path
from unittest.mock import patch

import pytest

from retail_assets.cli import main
from retail_assets.settings.load import validate
from tests.projects import CHECKOUT, small_sales

PAGES = [CHECKOUT / "README.md", *sorted((CHECKOUT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def pages_with(language):
    return pytest.mark.parametrize(
        "page", [page for page in PAGES if blocks(page, language)], ids=lambda page: page.name
    )


@pages_with("toml")
def test_settings_are_valid_and_change_something(page):
    for block in blocks(page, "toml"):
        assert validate(tomllib.loads(block), page.name).model_fields_set


@pages_with("python")
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), names)
    assert len(names) > 1


def test_the_first_steps_end_in_a_report(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("RETAIL_PROJECT", raising=False)
    small_sales().to_csv("export.csv", index=False)
    for line in "".join(blocks(CHECKOUT / "docs" / "getting-started.md", "sh")).splitlines():
        words = shlex.split(line, comments=True)
        if words[0] == "cd":
            monkeypatch.chdir(words[1])
            continue
        with patch.object(sys, "argv", words), pytest.raises(SystemExit) as ended:
            main()
        assert ended.value.code == 0, line
    assert list(Path("plans").glob("*/report.html"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, _, anchor in re.findall(r"\]\((?!https?:)([^)#]*)(#([^)]+))?\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings]
