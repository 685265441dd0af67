"""Real sales, and many rows."""

import subprocess
import sys

import pandas as pd
import pytest

from retail_assets.project import Project
from retail_assets.sources import pull
from tests.projects import CHECKOUT, write_project
from tests.sources.test_pulling import weekly

pytestmark = pytest.mark.system


@pytest.mark.parametrize("name", ["orange-juice", "grocery", "online-gifts"])
def test_real_sales_pulled_in_two_steps_give_the_weeks_that_their_file_gives(datasets, on_sqlite, tmp_path, name):
    sales = pd.concat(pd.read_csv(path, low_memory=False) for path in sorted((datasets / name).glob("sales*")))
    column = next(header for header in sales if "date" in header.lower())
    days = sales[column] = pd.to_datetime(sales[column])
    early = days < days.max() - pd.Timedelta(days=17)
    on_sqlite.configure()
    for part in (sales[early], sales[~early]):
        on_sqlite.load(part)
        done = pull(on_sqlite.project, "sales")
    assert done.fetched < len(sales) / 3
    pd.testing.assert_frame_equal(weekly(on_sqlite.project), weekly(Project(write_project(tmp_path / "file", sales))))


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak from /proc")
def test_a_pulls_memory_does_not_grow_with_its_rows(on_postgres):
    def peak(rows):
        on_postgres.configure(
            sales=f"""SELECT DATE '2024-01-01' + n % 400 AS date, repeat('P', 200) || n % 999 AS sku, 1 AS units,
            2.5 AS price FROM generate_series(1, {rows}) AS n"""
        )
        program = (
            "import sys, pathlib; from retail_assets import project, sources;"
            f"assert sources.pull(project.Project.find(sys.argv[1]), 'sales').rows == {rows};"
            "print(pathlib.Path('/proc/self/status').read_text().split('VmHWM:')[1].split()[0])"
        )
        return 1024 * int(subprocess.check_output([sys.executable, "-c", program, on_postgres.root], cwd=CHECKOUT))

    few, many = peak(1_000_000), peak(4_000_000)
    assert many - few < 3_000_000 * 200 / 5
