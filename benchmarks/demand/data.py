"""The real data sets as weekly frames."""

import shutil
import tempfile
from datetime import timedelta
from pathlib import Path

import pandas as pd

from benchmarks.harness import DATASETS
from retail_assets import ingest
from retail_assets.project import Project


def orange_juice() -> pd.DataFrame:
    return pd.read_csv(DATASETS / "orange-juice" / "sales.csv.gz", parse_dates=["date"])


def grocery() -> pd.DataFrame:
    """The file's own rows, with its outcome columns left in for the model to ignore."""
    names = {"week_end_date": "date", "store_id": "store", "upc_id": "sku", "base_price": "list_price"}
    sales = pd.read_csv(DATASETS / "grocery" / "sales.csv.gz", parse_dates=["week_end_date"]).rename(columns=names)
    products = pd.read_csv(DATASETS / "grocery" / "products.csv", index_col="upc_id")
    return sales.assign(category=sales["sku"].map(products["category"]))


def online_gifts() -> pd.DataFrame:
    """Till lines, made weekly by the product's own ingestion."""
    with tempfile.TemporaryDirectory() as folder:
        project = Project(Path(folder))
        project.input.mkdir()
        shutil.copy(DATASETS / "online-gifts" / "sales.csv.gz", project.input)
        ingest.refresh_all(project)
        return ingest.history(project.store, ingest.sales_weeks(project.store)[-1] + timedelta(weeks=1))
