"""Settings, each read from an environment variable AFTLIGHT_<NAME>."""

import os
from pathlib import Path
from typing import Literal

from pydantic import Field, SecretStr, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict, SettingsError

from aftlight.errors import InputError, describe_fields
from app.clock import FastClock


def _default_data_dir() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share") / "aftlight"


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="AFTLIGHT_", env_ignore_empty=True)

    database_url: SecretStr | None = None
    data_dir: Path = Field(default_factory=_default_data_dir)
    migrate_on_start: bool = True
    log_level: Literal["DEBUG", "INFO", "WARNING", "ERROR"] = "INFO"
    log_format: Literal["json", "text"] = "json"
    feed_timeout_seconds: float = Field(default=60, gt=0)
    feed_max_megabytes: float = Field(default=100, gt=0)
    # Set by `aftlight demo` for the processes that it starts.
    clock: FastClock | None = None


def load_settings(data_dir: Path | None = None) -> Settings:
    try:
        return Settings(data_dir=data_dir) if data_dir else Settings()
    except ValidationError as error:
        named = [{**each, "loc": (f"AFTLIGHT_{each['loc'][0]}".upper(),)} for each in error.errors()]
        raise InputError(describe_fields(named)) from None
    except SettingsError as error:
        raise InputError(str(error)) from None
