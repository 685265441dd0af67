"""`demo`."""

from datetime import date

from retail_assets.cli.options import ProjectOption
from retail_assets.cli.run import run
from retail_assets.errors import InputError

MARKER = ".demo"


def demo(project: ProjectOption = None) -> None:
    """Simulate a retailer whose sales run up to last week, and plan its next week."""
    import hashlib
    import json

    from retail_assets.cli.terminal import say, working
    from retail_assets.project import Project
    from retail_assets.simulate.demo import write_demo

    found = Project.find(project)
    marker = found.root / MARKER

    def contents() -> dict[str, str]:
        files = [path for path in (found.settings_file, *sorted(found.input.rglob("*"))) if path.is_file()]
        return {
            path.relative_to(found.root).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest() for path in files
        }

    ours = json.loads(marker.read_bytes()) if marker.exists() else {}
    if theirs := [name for name, digest in contents().items() if ours.get(name) != digest]:
        raise InputError(
            f"{found.root} holds your own {theirs[0]}, which the demo will not replace. "
            "Plan it with `retail-assets run`, or give the demo an empty folder with --project."
        )
    with working("Simulating a retailer"):
        write_demo(found.root, date.today())
        marker.write_text(json.dumps(contents(), indent=1), encoding="utf-8")
    say(f"A simulated retailer's sales are in {found.input}.")
    run(project=found.root)
