import re
import tomllib
from pathlib import Path

import pytest

from retail_assets.errors import InputError
from retail_assets.settings import Settings, manual
from retail_assets.settings.load import load
from retail_assets.settings.starter_rules import STARTER_RULES

TEXT = '[pricing]\nmax_change = 0.2\n\n[production]\ncategories = ["Küche"]\n'


def read(tmp_path, content):
    path = tmp_path / "retail.toml"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return load(path)


def test_no_file_means_the_defaults(tmp_path):
    pricing = load(tmp_path / "retail.toml").pricing
    assert (pricing.max_change, pricing.min_margin, pricing.endings, pricing.max_changes) == (0.10, 0, None, None)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_any_editor_gives_the_same_settings(tmp_path, encoding, line_end):
    settings = read(tmp_path, TEXT.replace("\n", line_end).encode(encoding))
    assert (settings.pricing.max_change, settings.production.categories) == (0.2, ("Küche",))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("[pricing]\nmax_chnage = 0.2", "unknown setting pricing.max_chnage. Did you mean max_change?"),
        ("[prizing]\nmax_change = 0.2", "Did you mean pricing?"),
        ("min_margin = 0.2", "belongs under [pricing]"),
        ("[pricing]\nmax_change = 10", "pricing.max_change = 10: it should be less than 1"),
        ("[pricing]\nmax_change = nan", "pricing.max_change"),
        ("[pricing]\nmax_change = 0,2", "line 2"),
        ('timezone = "Berlin"', "no such time zone"),
        ('[schedule]\ncron = "mondays"', "schedule.cron"),
        (TEXT.encode("cp1252"), "line 5: the text is not UTF-8"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_place(tmp_path, content, message):
    with pytest.raises(InputError, match=rf"retail\.toml.*{re.escape(message)}"):
        read(tmp_path, content)


def test_the_starter_file_holds_the_starter_rules_and_the_defaults_with_or_without_its_comment_marks(tmp_path):
    starting = read(tmp_path, manual.starter())
    assert starting.model_copy(update={"pricing": Settings().pricing}) == Settings(csv_for_excel=True)
    assert starting.pricing.model_dump(exclude_defaults=True).keys() == {*STARTER_RULES, "rules"}
    switched_on = re.sub(r"(?m)^# (\w+ = (?!\.\.\.).*)$", r"\1", manual.starter())
    assert tomllib.loads(switched_on)["pricing"]["max_change"] == 0.1
    assert read(tmp_path, switched_on) == starting


def test_the_manual_lists_every_setting_as_the_model_has_it():
    assert all(key.description for part in manual.parts() for key in part.keys)
    assert (Path(__file__).parents[2] / "docs" / "settings.md").read_text(encoding="utf-8") == manual.page()
