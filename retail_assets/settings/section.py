"""What every section of `retail.toml` shares."""

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    """Frozen settings that refuse unknown keys. The docstring under a field is its description in the manual."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)
