"""Settings, each read from an environment variable AFTLIGHT_<NAME>."""

import os
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    AnyHttpUrl,
    BeforeValidator,
    DirectoryPath,
    Field,
    IPvAnyNetwork,
    SecretStr,
    ValidationError,
)
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict, SettingsError

from aftlight.errors import InputError, describe_fields
from app.foundation.clock import FastClock


def _default_data_dir() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share") / "aftlight"


def _split_commas(value: object) -> object:
    return value.replace(",", " ").split() if isinstance(value, str) else value


def _web_address(given: SecretStr) -> SecretStr:
    try:
        return SecretStr(str(AnyHttpUrl(given.get_secret_value())))
    except ValidationError:
        raise ValueError("expected an http or https address") from None


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="AFTLIGHT_", env_ignore_empty=True)

    database_url: SecretStr | None = None
    data_dir: Path = Field(default_factory=_default_data_dir)
    migrate_on_start: bool = True
    log_level: Literal["DEBUG", "INFO", "WARNING", "ERROR"] = "INFO"
    log_format: Literal["json", "text"] = "json"
    outlook_catalogs: int = Field(10_000, ge=500, le=200_000)
    feed_timeout_seconds: float = Field(default=60, gt=0)
    feed_max_megabytes: float = Field(default=100, gt=0)
    public_read: bool = True
    public_url: str | None = None
    translations_dir: DirectoryPath | None = None
    cap_sender: str | None = Field(default=None, pattern=r"^[^\s,<&]+$")
    reads_per_minute: int = Field(default=600_000, ge=1)
    writes_per_minute: int = Field(default=600, ge=1)
    upload_max_megabytes: float = Field(default=256, gt=0, le=900)
    webhook_timeout_seconds: float = Field(default=10, gt=0)
    webhook_allowed_networks: Annotated[list[IPvAnyNetwork], NoDecode, BeforeValidator(_split_commas)] = []
    heartbeat_url: Annotated[SecretStr, AfterValidator(_web_address)] | None = None
    heartbeat_seconds: float = Field(default=60, ge=1)
    hang_seconds: float = Field(default=60, ge=2, le=86_400)
    prune_after_days: float | None = Field(default=None, ge=1, le=36_500)
    # Set by `aftlight demo` for the processes that it starts.
    clock: FastClock | None = None

    @property
    def has_database(self) -> bool:
        """If not, opening the service makes a new embedded one."""
        return self.database_url is not None or (self.data_dir / "postgres").exists()


def load_settings(data_dir: Path | None = None, **overrides: Any) -> Settings:
    try:
        return Settings(data_dir=data_dir, **overrides) if data_dir else Settings(**overrides)
    except ValidationError as error:
        named = [{**each, "loc": (f"AFTLIGHT_{each['loc'][0]}".upper(),)} for each in error.errors()]
        raise InputError(describe_fields(named)) from None
    except SettingsError as error:
        raise InputError(str(error)) from None
