"""The settings of one process, from the environment or a `.env` file."""

import os
from pathlib import Path
from typing import Annotated, Any, Literal

import platformdirs
from dotenv import dotenv_values
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, SecretStr, ValidationError

from ftl_actors.refusals import UsageError
from ftl_actors.rules.config import GameSettings

#: Procfile hosts set these themselves, so they carry no prefix.
UNPREFIXED = ("port", "redis_url", "database_url")


def _split(text: Any) -> Any:
    return text.replace(",", " ").split() if isinstance(text, str) else text


Words = Annotated[tuple[str, ...], BeforeValidator(_split)]
Numbers = Annotated[tuple[int, ...], BeforeValidator(_split)]


class Settings(BaseModel):
    model_config = ConfigDict(frozen=True, arbitrary_types_allowed=True, extra="forbid")

    port: int = Field(default=8080, ge=0, le=65535)
    ws_port: int | None = Field(default=None, ge=0, le=65535)
    ws_url: str | None = None
    host: str = "127.0.0.1"
    redis_url: str | None = Field(default=None, repr=False)
    database_url: str | None = Field(default=None, repr=False)
    redis_cluster: bool = False
    data_dir: Path = Field(default_factory=lambda: platformdirs.user_data_path("ftl-actors"))
    league: str = Field(default="main", pattern=r"^[a-z][a-z0-9_-]{0,39}$")
    env: Literal["production", "development"] = "production"
    jwt_private_key: SecretStr | None = None
    allowed_origins: Words = ()
    trusted_proxies: Words = ()
    metrics_token: SecretStr | None = None
    metrics_port: int | None = Field(default=None, ge=1, le=65535)
    google_client_id: str | None = None
    google_keys_url: str = "https://www.googleapis.com/oauth2/v3/certs"
    sportmonks_token: SecretStr | None = None
    sportmonks_url: str = "https://api.sportmonks.com/v3/football"
    sportmonks_leagues: Numbers = ()
    sportmonks_poll_seconds: float = Field(default=3, gt=0, le=60)
    #: The game settings before any admin's change.
    game: GameSettings = GameSettings()

    @property
    def development(self) -> bool:
        return self.env == "development"


def variable(field: str) -> str:
    """The environment variable that sets a field of `Settings`."""
    return field.upper() if field in UNPREFIXED else f"FTL_{field.upper()}"


def load_settings(defaults: dict[str, str] | None = None) -> Settings:
    """Read the environment, over `.env`, over `defaults`. An empty variable counts as unset."""
    environment = {
        name: text.strip()
        for source in (defaults or {}, _read_dotenv(Path(".env")), os.environ)
        for name, text in source.items()
        if text and text.strip()
    }
    given: dict[str, Any] = {
        field: environment[variable(field)]
        for field in Settings.model_fields
        if variable(field) in environment
    }
    try:
        return Settings(**{**given, "game": GameSettings.from_environment(environment)})
    except ValidationError as error:
        first = error.errors()[0]
        raise UsageError(f"{variable(str(first['loc'][0]))} is not valid: {first['msg']}") from None


def _read_dotenv(path: Path) -> dict[str, str | None]:
    if not path.is_file():
        return {}
    try:
        is_utf16 = path.read_bytes()[:2] in (b"\xff\xfe", b"\xfe\xff")
        return dotenv_values(path, encoding="utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeError:
        raise UsageError(f"{path} is not UTF-8 text; save it as UTF-8") from None
    except OSError as error:
        raise UsageError(f"cannot read {path}: {error.strerror}") from None
