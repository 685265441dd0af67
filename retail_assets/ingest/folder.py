"""Which file in `input/` holds which table."""

import re
from pathlib import Path

from retail_assets.ingest.vocabulary import INPUTS, SALES, Input
from retail_assets.project import Project

# Copies in progress, backups and editors' lock files.
_PASSING = re.compile(
    r"^[.~]|(~|\.(tmp|temp|part|partial|crdownload|filepart|download|bak|swp|lock|crc)|:\w+\.\w+)$", re.I
)
_DOCUMENTS = (".md", ".pdf", ".doc", ".docx", ".png", ".jpg", ".ini", ".db", ".py", ".sql", ".toml")


def input_files(project: Project) -> list[Path]:
    """Every file that ingestion reads."""
    named = [(label(project, path), path) for path in _listed(project)]
    return [path for kind in INPUTS.values() for name, path in named if is_named_for(name, kind)]


def files_of(project: Project, kind: Input) -> list[Path]:
    """The files in `input/` that are named for this kind of input."""
    return [path for path in _listed(project) if is_named_for(label(project, path), kind)]


def unread_files(project: Project) -> list[str]:
    """The names of the files in `input/` that belong to no input."""
    read = set(input_files(project))
    return [label(project, path) for path in _listed(project) if path not in read]


def label(project: Project, path: Path) -> str:
    """The name that messages and tables call a file by."""
    return path.relative_to(project.input).as_posix().encode(errors="replace").decode()


def is_named_for(name: str, kind: Input) -> bool:
    """`sales*`; for the other tables a whole word, so that stockists.csv is not the stock."""
    if kind is SALES:
        return name.lower().startswith("sales")
    if name.lower().startswith(f"{kind.name}/"):
        return True
    *plurals, last = kind.stems
    # A singular must stand alone: product_sales.csv is no products file.
    starts = "|".join([*(rf"{stem}(?![a-z])" for stem in plurals), rf"{last}\."])
    return bool(re.match(starts, name.lower()))


def product_named_by(label: str) -> str:
    """The product of a file that names none: the file's name, less "sales" and the dates or weeks that follow."""
    stem = re.sub(r"(\.[a-z]\w{1,6})+$", "", re.split(r"[/:]", label)[-1].strip(), flags=re.I)
    return re.sub(r"^sales|([\W_]+(w(ee)?k?[\W_]?\d+|20\d\d[\d\W_]*))+$", "", stem, flags=re.I).strip(" -_.") or "sales"


def natural(name: str) -> list[tuple[int, str]]:
    """Sorts week 9 before week 10, and a file before its own corrected copy."""
    stem = re.sub(r"(\.[a-z]\w{1,6})+$", "", name.casefold())
    return [(int(part), "") if part.isdecimal() else (-1, part) for part in re.split(r"(\d{1,18})", stem) if part]


def _listed(project: Project) -> list[Path]:
    folders = [project.input, *(path for path in project.input.glob("*") if path.name.lower() in INPUTS)]
    paths = [path for folder in folders for path in folder.glob("*") if not path.is_dir()]
    kept = [path for path in paths if not _PASSING.search(path.name) and path.suffix.lower() not in _DOCUMENTS]
    return sorted(kept, key=lambda path: (natural(label(project, path)), path))
