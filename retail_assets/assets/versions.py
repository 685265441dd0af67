"""Each asset's `code_version`, by which Dagster shows it as stale: a hash of all that it was made from."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import retail_assets
from retail_assets.catalogue import draws
from retail_assets.errors import RetailError
from retail_assets.ingest import folder, state
from retail_assets.ingest.vocabulary import INPUTS, SALES
from retail_assets.project import Project
from retail_assets.settings import Settings
from retail_assets.warehouse.files import signature
from retail_assets.warehouse.tables.inputs import RAW_SALES, WEEKLY_SALES

# These say when and where a plan is made and who sees it, not what it is.
OPERATIONS = {"schedule", "cluster", "review", "sources", "destination"}
# The assets that are given only some sections. Any other may read them all.
SECTIONS_READ = {"sku_clusters": {"seasonality"}, "demand_model": {"demand"}}


@dataclass(frozen=True)
class Versions:
    """A project as it is now: the hash of each input table's files and settings, and its settings by section."""

    inputs: Mapping[str, str]
    sections: Mapping[str, Any]

    @classmethod
    def of(cls, project: Project) -> "Versions":
        """Settings that cannot be read count as the defaults, so that the code location loads and a run says why."""
        try:
            settings = project.settings
        except RetailError:
            settings = Settings()
        kinds = {name: kind for name, kind in INPUTS.items() if kind is not SALES}
        kinds |= {RAW_SALES.name: SALES, WEEKLY_SALES.name: SALES}
        inputs = {name: state.key_of(settings, signature(folder.files_of(project, kinds[name]))) for name in kinds}
        inputs |= {f"{name}_source": source.query for name, source in settings.sources.items()}
        drawn = {"trial": signature(draws.files(project.root))}
        return cls(inputs, settings.model_dump(mode="json", exclude=OPERATIONS) | drawn)

    def by_asset(self, parents: Mapping[str, list[str]]) -> dict[str, str]:
        """Each asset's version, given its parents. It changes with theirs, since Dagster passes no staleness on."""

        @cache
        def version(asset: str) -> str:
            sections = {name: self.sections[name] for name in sorted(SECTIONS_READ.get(asset, self.sections))}
            return with_code(self.inputs.get(asset, sections), sorted(map(version, parents[asset])))[:12]

        return {asset: version(asset) for asset in parents}


def with_code(*made_from: object) -> str:
    """A hash of these things and of the package's source."""
    return hashlib.sha256(repr((_code(), *made_from)).encode()).hexdigest()


@cache
def _code() -> str:
    """A hash of the package's source, so that an upgrade or an edit changes it and a move does not."""
    root = Path(retail_assets.__file__).parent
    files = sorted(path for path in root.rglob("*") if path.suffix in (".py", ".html", ".js", ".css"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()
