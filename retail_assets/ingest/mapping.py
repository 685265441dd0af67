"""Refuses a `[columns]` or `drivers` entry that names nothing, since another column might silently take its place."""

import tempfile
from difflib import get_close_matches
from pathlib import Path

from retail_assets.errors import InputError
from retail_assets.ingest import folder, headers
from retail_assets.ingest.database import connected
from retail_assets.ingest.files.opener import Opener
from retail_assets.ingest.files.unpack import members
from retail_assets.ingest.state import Reading
from retail_assets.ingest.vocabulary import INPUTS, SALES
from retail_assets.project import Project


def check_keys(project: Project) -> None:
    """Refuses a key under `[columns]` that names no field, and suggests the nearest."""
    for key in project.settings.columns:
        table, _, field = key.rpartition(".")
        kinds = [kind for kind in INPUTS.values() if table in ("", kind.name)]
        if not any(field in headers.mapping(kind, project.settings) for kind in kinds):
            known = {name for kind in INPUTS.values() for name in kind.fields}
            nearest = get_close_matches(field.lower(), known, n=1, cutoff=0)[0]
            raise InputError(
                f"{project.settings_file}: unknown setting columns.{key}. Did you mean {nearest}? Our name stands on "
                'the left and your header on the right, as in units = "Menge"; a driver must be in [input] drivers too.'
            )


def check_headers(project: Project, sales: list[Reading]) -> None:
    """A mapped header may be missing from some files, as when the till changed, but not from all."""
    seen = {header for reading in sales for header in (*reading.columns.values(), *reading.ignored)}
    fields = {field for reading in sales for field in reading.columns}
    for driver in project.settings.input.drivers or ():
        if headers.driver_name(driver) not in fields - set(SALES.fields) | {"promo", "facings", "stock"}:
            raise _unknown(project, f'input.drivers names "{driver}"', driver, {h for r in sales for h in r.ignored})
    for widened in (False, True):
        spelt = {headers.plain(header) for header in seen}
        absent = {key: to for key, to in project.settings.columns.items() if to and headers.plain(to) not in spelt}
        if not absent:
            return
        seen |= set() if widened else _side_headers(project)
    key, header = next(iter(absent.items()))
    raise _unknown(project, f'columns.{key} = "{header}"', header, seen)


def _unknown(project: Project, setting: str, header: str, seen: set[str]) -> InputError:
    nearest = get_close_matches(header, seen, n=1, cutoff=0.3)
    remedy = f'Did you mean "{nearest[0]}"?' if nearest else "Correct it, or remove it."
    return InputError(f"{project.settings_file}: {setting}, but no input file has such a column to spare. {remedy}")


def _side_headers(project: Project) -> set[str]:
    seen = set()
    with tempfile.TemporaryDirectory() as name, connected(Path(name)) as connection:
        for kind in (kind for kind in INPUTS.values() if kind is not SALES):
            opener = Opener(kind, project.settings, Path(name), connection)
            for path in folder.files_of(project, kind):
                for member in members(path, folder.label(project, path), kind, Path(name)):
                    seen.update(opener.open(member).headers)
    return seen
