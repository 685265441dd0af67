"""The `[schedule]` and `[cluster]` sections of `retail.toml`."""

from contextlib import suppress
from datetime import UTC, datetime

from pydantic import Field, field_validator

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
    """A URL that receives a JSON POST when a scheduled or sensor run fails, or leaves a plan to approve."""

    @field_validator("cron")
    @classmethod
    def _fires(cls, cron: str | None) -> str | None:
        """Only Dagster knows which lines it takes, so it is asked, and loaded only where a line is given."""
        if cron is None:
            return None
        from dagster._utils.schedules import get_next_cron_tick, is_valid_cron_string

        with suppress(ValueError):
            if is_valid_cron_string(cron) and get_next_cron_tick(cron, datetime.now(UTC), "UTC"):
                return cron
        raise ValueError(
            f"{cron!r} names no time that ever comes. Give the minute (0-59), hour (0-23), day of the month (1-31), "
            'month (1-12) and weekday (0-7, where 1 is Monday), such as "0 6 * * 1"'
        )


class ClusterSettings(Section):
    """Where the work runs."""

    scheduler: str | None = None
    """A Dask scheduler's address, such as "tcp://127.0.0.1:8786"; unset, all work runs on this machine."""
