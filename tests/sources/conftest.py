import json
import uuid
from dataclasses import dataclass

import pytest
import sqlalchemy as sa

from retail_assets.project import Project

PASSWORD = "s3cr@t/%wörd"
QUERY = "SELECT * FROM sales"


@dataclass
class Shop:
    """A project, and a database that its owner fills. `access` is how the project reaches that."""

    root: object
    owner: sa.Engine
    access: str

    @property
    def project(self):
        return Project(self.root)

    def load(self, frame, table="sales", if_exists="append", **options):
        frame.to_sql(table, self.owner, index=False, if_exists=if_exists, **options)

    def execute(self, *statements):
        with self.owner.begin() as connection:
            for statement in statements:
                result = connection.exec_driver_sql(statement, execution_options={"no_parameters": True})
            return result.fetchall() if result.returns_rows else None

    def configure(self, before="", after="", **queries):
        sections = [
            f"[sources.{table}]\n{self.access}query = {json.dumps(query)}\n"
            for table, query in (queries or {"sales": QUERY}).items()
        ]
        (self.root / "retail.toml").write_text("\n".join([before, *sections, after]), encoding="utf-8")

    def go_down(self):
        if self.owner.name == "sqlite":
            (self.root / "shop.db").rename(self.root / "gone.db")
            return
        with sa.create_engine(self.owner.url.set(database="postgres"), poolclass=sa.NullPool).begin() as connection:
            connection.exec_driver_sql(f"ALTER DATABASE {self.owner.url.database} ALLOW_CONNECTIONS false")


@pytest.fixture
def root(tmp_path):
    (folder := tmp_path / "Zoë's [shop] #1 100%").mkdir()
    return folder


@pytest.fixture
def on_sqlite(root):
    owner = sa.create_engine(sa.URL.create("sqlite", database=str(root / "shop.db")), poolclass=sa.NullPool)
    return Shop(root, owner, 'url = "sqlite:///shop.db"\n')


@pytest.fixture
def on_postgres(root, postgres, monkeypatch):
    """The project's user could write, so that only our own care keeps it from doing so."""
    name = postgres.rpartition("/")[2]
    user = f"analyst_{uuid.uuid4().hex[:8]}"
    shop = Shop(root, sa.create_engine(postgres, poolclass=sa.NullPool), "")
    shop.execute(f"CREATE ROLE {user} SUPERUSER LOGIN PASSWORD '{PASSWORD}'")
    shop.access = (
        f'url = "postgresql://{user}@127.0.0.1:{shop.owner.url.port}/{name}"\npassword_env = "SHOP_PASSWORD"\n'
    )
    monkeypatch.setenv("SHOP_PASSWORD", PASSWORD)
    return shop


@pytest.fixture(params=["sqlite", "postgres"])
def shop(request):
    return request.getfixturevalue(f"on_{request.param}")
