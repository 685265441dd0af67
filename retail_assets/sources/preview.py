"""A pull that is not kept, for `check`, which writes nothing."""

import os
import shutil
from dataclasses import dataclass
from pathlib import Path

from retail_assets.project import Project
from retail_assets.sources.pulling import pull_all


@dataclass(frozen=True)
class Preview(Project):
    """A project whose inputs are a copy, in `inputs`."""

    inputs: Path

    @property
    def input(self) -> Path:
        return self.inputs


def previewed(project: Project, scratch: Path) -> Project:
    """The project as it would be after a pull, with its inputs under `scratch`."""
    if not project.settings.sources:
        return project
    preview = Preview(project.root, scratch / "input")
    if project.input.is_dir():
        shutil.copytree(project.input, preview.input, copy_function=_link)
    pull_all(preview)
    return preview


def _link(source: str, target: str) -> None:
    """A pull only ever replaces files, so a link does as well as a copy."""
    try:
        os.symlink(source, target)  # noqa: PTH211
    except OSError:
        shutil.copy2(source, target)
