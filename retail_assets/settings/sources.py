"""The `[sources.<table>]` and `[destination]` sections of `retail.toml`."""

import re

from pydantic import Field, field_validator

from retail_assets.settings.section import Section

# A password in a URL: after the user's name, or among the options, as ODBC has it.
PASSWORD = re.compile(r"(?<=://)([^:/]*:).+(?=@)|((?:password|passwd|pwd)(?:=|%3D)).+", re.I)


class DatabaseSettings(Section):
    """How to reach a database."""

    url: str
    """A SQLAlchemy URL with no password in it, such as "postgresql://analyst@db/shop" or "sqlite:///shop.db"."""
    password_env: str | None = None
    """The environment variable that holds the password; unset, the driver looks in its own, such as PGPASSWORD."""

    @field_validator("url")
    @classmethod
    def _holds_no_password(cls, url: str) -> str:
        if not re.match(r"[\w+]+://", url):
            raise ValueError('it should be a URL such as "postgresql://analyst@db/shop" or "sqlite:///shop.db"')
        if PASSWORD.search(url):
            raise ValueError(
                "a password does not belong in this file. Put it in an environment variable, and name that with "
                'password_env = "SHOP_PASSWORD"'
            )
        return url


class SourceSettings(DatabaseSettings):
    """An input table, such as `sales` or `products`, that is pulled from a database."""

    query: str = Field(pattern=r"\S")
    """One SELECT, whose columns are named as a file's would be."""
    refetch_weeks: int = Field(6, ge=1)
    """How many of the last weeks of sales each pull fetches again, to catch corrections."""


class DestinationSettings(DatabaseSettings):
    """The database to which `export --database` writes approved prices."""

    table: str = Field("approved_prices", pattern=r"^[^.]+(\.[^.]+)?$")
    """The table, or "schema.table". It is made if it is not there."""
