"""What the environment says about the publishers' sites."""

import math
import os
from dataclasses import dataclass, field

import httpx

from feedermarket.tasks.errors import FeedermarketError

ADDRESSES = {
    "isone": "https://www.iso-ne.com",
    "isone_api": "https://webservices.iso-ne.com/api/v1.1",
    "jepx": "https://www.jepx.jp",
    "hokkaido": "https://www.hepco.co.jp",
    "hokkaido_daily": "https://denkiyoho.hepco.co.jp",
    "tohoku": "https://setsuden.nw.tohoku-epco.co.jp",
    "tokyo": "https://www.tepco.co.jp",
    "chubu": "https://powergrid.chuden.co.jp",
    "hokuriku": "https://www.rikuden.co.jp",
    "kansai": "https://www.kansai-td.co.jp",
    "chugoku": "https://www.energia.co.jp",
    "shikoku": "https://www.yonden.co.jp",
    "kyushu": "https://www.kyuden.co.jp",
}
PAUSE = "FEEDERMARKET_DOWNLOAD_PAUSE_SECONDS"
TIMEOUT = "FEEDERMARKET_DOWNLOAD_TIMEOUT_SECONDS"
USERNAME = "FEEDERMARKET_ISONE_USERNAME"
PASSWORD = "FEEDERMARKET_ISONE_PASSWORD"


@dataclass(frozen=True)
class Settings:
    addresses: dict[str, str]
    pause_seconds: float
    timeout_seconds: float
    isone_account: tuple[str, str] | None = field(repr=False)


def address_variable(site: str) -> str:
    return f"FEEDERMARKET_{site.upper()}_URL"


def read_settings() -> Settings:
    username, password = os.environ.get(USERNAME, ""), os.environ.get(PASSWORD, "")
    if bool(username) != bool(password):
        raise FeedermarketError(f"Set both {USERNAME} and {PASSWORD}, or neither.")
    return Settings(
        addresses={site: _address(site) for site in ADDRESSES},
        pause_seconds=_seconds(PAUSE, default=1.5, least=0.0),
        timeout_seconds=_seconds(TIMEOUT, default=60.0, least=0.01),
        isone_account=(username, password) if username else None,
    )


def _address(site: str) -> str:
    variable = address_variable(site)
    # A mirror of Hokkaido's site stands for its second host too, unless that has an address of its own.
    mirror = os.environ.get(address_variable(site.removesuffix("_daily")), "")
    text = os.environ.get(variable, "").strip() or mirror.strip() or ADDRESSES[site]
    try:
        url = httpx.URL(text)
    except httpx.InvalidURL:
        url = httpx.URL()
    # Addresses appear in messages, so one with a secret in it is refused without being repeated.
    if url.scheme not in ("http", "https") or not url.host or url.userinfo or url.query:
        raise FeedermarketError(
            f"{variable} must be an address like {ADDRESSES[site]}, with no password or query in it."
        )
    return text.rstrip("/")


def _seconds(variable: str, *, default: float, least: float) -> float:
    text = os.environ.get(variable) or str(default)
    try:
        seconds = float(text)
    except ValueError:
        seconds = math.nan
    if not least <= seconds <= 3600:
        raise FeedermarketError(f"{variable} is {text!r}, not a number of seconds from {least:g} to 3600.")
    return seconds
