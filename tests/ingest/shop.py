"""A project folder for one test, and small sales to put in it."""

from datetime import date, timedelta

import pandas as pd

from retail_assets import catalogue, ingest
from retail_assets.project import Project
from retail_assets.warehouse.tables import inputs

MONDAY = date(2024, 1, 1)


def day(number):
    return MONDAY + timedelta(number)


def week(number):
    return day(7 * number)


def csv(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


def steady(weeks=3, sku="A", first=0):
    """Weekly rows of `date, sku, units, price`."""
    return [(week(number), sku, 10, 2.5) for number in range(first, first + weeks)]


class Shop:
    def __init__(self, root):
        self.root = root
        (root / "input").mkdir(parents=True, exist_ok=True)

    @property
    def project(self):
        return Project(self.root)

    @property
    def store(self):
        return self.project.store

    def put(self, content, name="sales.csv"):
        path = self.root / "input" / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def sell(self, rows, name="sales.csv", header="date,sku,units,price"):
        return self.put(csv(header, rows), name)

    def configure(self, text):
        (self.root / "retail.toml").write_text(text)

    def weekly(self):
        ingest.refresh(self.project, "weekly_sales")
        return self.store.read(inputs.WEEKLY_SALES)

    def listings(self):
        """Today's catalogue, by product."""
        ingest.refresh_all(self.project)
        coming = ingest.sales_weeks(self.store)[-1] + timedelta(7)
        return catalogue.load(self.store, coming, self.project.settings).listings.set_index("sku")

    def table(self, name):
        ingest.refresh(self.project, name)
        return self.store.read(getattr(inputs, name.upper()))

    def aside(self, part="sales"):
        return self.store.read(inputs.SET_ASIDE, part)

    def warnings(self, *tables):
        names = ("raw_sales", "weekly_sales", *tables)
        return " ".join(warning for name in names for warning in ingest.refresh(self.project, name).warnings)

    def history(self, before, *arguments, **options):
        ingest.refresh(self.project, "weekly_sales")
        return ingest.history(self.store, before, *arguments, **options)


def records(frame, *columns):
    """Rows as tuples, with dates as `date` and gaps as None."""

    def plain(value):
        return None if pd.isna(value) else value.date() if isinstance(value, pd.Timestamp) else value

    return [tuple(map(plain, row)) for row in frame[list(columns)].itertuples(index=False)]
