"""Connects through SQLAlchemy, and turns a database's failure into one error that holds no password."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from retail_assets.errors import InputError, RetailError
from retail_assets.settings.sources import DatabaseSettings

if TYPE_CHECKING:
    from sqlalchemy import URL, Connection, Engine

CONNECT_SECONDS = 20
# For each kind of database: our extra, and the driver that it installs.
_DRIVERS = {
    "postgresql": ("postgres", "psycopg2"),
    "mysql": ("mysql", "pymysql"),
    "mariadb": ("mysql", "pymysql"),
    "mssql": ("mssql", "pyodbc"),
    "oracle": ("oracle", "oracledb"),
}
# SQLite's file is opened read-only instead. SQL Server has no such statement.
_READ_ONLY = {
    "postgresql": "SET TRANSACTION READ ONLY",
    "mysql": "START TRANSACTION READ ONLY",
    "mariadb": "START TRANSACTION READ ONLY",
    "oracle": "SET TRANSACTION READ ONLY",
}


class DatabaseError(RetailError):
    """A database could not be reached, refused a statement, or broke off."""


@contextmanager
def transaction(settings: DatabaseSettings, root: Path, section: str, *, writes: bool = False) -> Iterator[Connection]:
    """One transaction, which only reads and is rolled back unless it `writes`.

    A SQLite file is looked for from `root`. Errors name the `section` of the settings.
    """
    from sqlalchemy.exc import SQLAlchemyError

    engine = _engine(_url(settings, root, section, writes), section)
    remedy = "Check that the database is up, and the url and password"
    try:
        with engine.connect() as connection:
            remedy = f"If the database is well, check the {'table' if writes else 'query'}"
            connection.execution_options(no_parameters=True)
            if not writes and engine.name in _READ_ONLY:
                connection.exec_driver_sql(_READ_ONLY[engine.name])
            elif engine.name == "sqlite":
                connection.exec_driver_sql("BEGIN")  # Python's driver would leave CREATE TABLE outside.
            yield connection
            if writes:
                connection.commit()
    except (SQLAlchemyError, engine.dialect.loaded_dbapi.Error) as error:
        cause = " ".join(str(getattr(error, "orig", None) or error).split("\nLINE ")[0].split()).rstrip(".")
        for password in filter(None, (engine.url.password, os.environ.get("PGPASSWORD"))):
            cause = cause.replace(password, "***")
        raise DatabaseError(
            f"{'Writing to' if writes else 'The pull from'} {settings.url} failed, and changed nothing: {cause}. "
            f"{remedy} under [{section}] in retail.toml."
        ) from None
    finally:
        engine.dispose()


def _url(settings: DatabaseSettings, root: Path, section: str, writes: bool) -> URL:
    from sqlalchemy import make_url
    from sqlalchemy.exc import ArgumentError

    try:
        url = make_url(settings.url)
    except (ArgumentError, ValueError):
        raise InputError(f"The url under [{section}] cannot be read. Write it as kind://user@host:port/name.") from None
    if url.get_backend_name() == "sqlite":
        path = root / Path(url.database or "").expanduser()
        if not (path.parent.is_dir() if writes else path.is_file()):
            raise DatabaseError(f"There is no database {path}. Put it there, or correct the url under [{section}].")
        # With no host before it, a Windows share's path is a URI that SQLite takes.
        place = path.as_uri() if path.as_uri().startswith("file:///") else path.as_uri().replace("://", ":////", 1)
        return url.set(database=place).update_query_dict({"mode": "rwc" if writes else "ro", "uri": "true"})
    if url.drivername in _DRIVERS and find_spec(driver := _DRIVERS[url.drivername][1]):
        url = url.set(drivername=f"{url.drivername}+{driver}")
    if settings.password_env is None:
        return url
    if settings.password_env not in os.environ:
        # Its value is not shown: it may be the password itself, typed in the wrong place.
        raise InputError(
            f"The environment variable that password_env names under [{section}] is not set. Set it to the "
            "database's password wherever retail-assets or Dagster is started."
        )
    return url.set(password=os.environ[settings.password_env])


def _engine(url: URL, section: str) -> Engine:
    from sqlalchemy import NullPool, create_engine
    from sqlalchemy.exc import NoSuchModuleError

    options: dict[str, Any] = {}
    if url.drivername.startswith("postgresql+psycopg"):
        # By default libpq waits for ever on a server that has gone silent.
        usual = {"connect_timeout": CONNECT_SECONDS, "keepalives_idle": 60, "application_name": "retail-assets"}
        options = {name: value for name, value in usual.items() if name not in url.query} | {"client_encoding": "utf8"}
    try:
        return create_engine(url, poolclass=NullPool, connect_args=options, hide_parameters=True)
    except NoSuchModuleError:
        raise InputError(
            f"The url under [{section}] starts with {url.drivername}, which SQLAlchemy does not know. Start it with "
            f"one of sqlite, {', '.join(_DRIVERS)}, or install that database's dialect."
        ) from None
    except ImportError as error:
        extra, driver = _DRIVERS.get(url.get_backend_name(), ("", ""))
        ours = extra and url.drivername.partition("+")[2] in ("", driver)
        remedy = f"Install retail-assets with its extra [{extra}]" if ours else "Install it"
        raise InputError(f"The driver for [{section}] cannot be loaded ({error}). {remedy}.") from None
