"""The `[schedule]` and `[cluster]` sections of `retail.toml`."""

from pydantic import Field

from retail_assets.settings.section import Section


class ScheduleSettings(Section):
    """When Dagster plans by itself."""

    cron: str | None = Field(None, pattern=r"^\S+( \S+){4}$")
    """When the weekly schedule fires, such as "0 6 * * 1"; unset, at 06:00 on the first day of the retailer's week."""
    stale_weeks: int = Field(1, ge=0)
    """The schedule skips when more than this many finished weeks are missing from the sales."""
    settle_seconds: float = Field(30, ge=0)
    """How long input files must stay unchanged before the sensor plans from them."""
    webhook: str | None = Field(None, pattern=r"^https?://")
    """A URL that receives a JSON POST when a scheduled or sensor run fails."""


class ClusterSettings(Section):
    """Where the work runs."""

    scheduler: str | None = None
    """A Dask scheduler's address, such as "tcp://127.0.0.1:8786"; unset, all work runs on this machine."""
