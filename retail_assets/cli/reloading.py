"""Keeps Dagster's UI up to date with the project.

Dagster learns the weeks and the assets' versions when it loads the code location, and only then.
"""

import json
import time
import urllib.request
from contextlib import suppress

from retail_assets.assets.versions import Versions
from retail_assets.project import Project
from retail_assets.resources.weeks import week_range

LOOK_SECONDS = 2
# A reload costs some seconds of work, and each decision in review changes an input.
REST_SECONDS = 20
RELOAD = json.dumps({"query": "mutation { reloadWorkspace { __typename } }"}).encode()
_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def keep_current(project: Project, url: str) -> None:
    """For ever: reloads the webserver at `url` whenever what it would load has changed, and then stood still."""
    loaded = last = _looks(project)
    while True:
        time.sleep(LOOK_SECONDS)
        before, last = last, _looks(project)
        if last is not None and last == before and last != loaded:
            # The webserver may still be starting. It is then asked again.
            with suppress(OSError):
                request = urllib.request.Request(f"{url}/graphql", RELOAD, {"Content-Type": "application/json"})
                _DIRECT.open(request, timeout=300).close()
                loaded = last
                time.sleep(REST_SECONDS)


def _looks(project: Project) -> object:
    """What a load would find, or None while files are being moved."""
    try:
        return Versions.of(Project(project.root)), week_range(Project(project.root))
    except OSError:
        return None
