"""A publisher's file: how to ask for it, and what it must hold."""

from dataclasses import dataclass
from datetime import date

from feedermarket.tasks.ingest.outcome import Kind
from feedermarket.tasks.regions import Product


@dataclass(frozen=True)
class Series:
    kind: Kind
    region: str
    product: Product | None
    """None for a load."""

    @property
    def key(self) -> str:
        return f"{self.kind} {self.region} {self.product or ''}"

    def __str__(self) -> str:
        return f"{self.product} prices of {self.region}" if self.product else f"load of {self.region}"


@dataclass(frozen=True)
class Request:
    site: str
    path: str
    referer: str | None = None
    cookie_page: str | None = None
    """The page that gives the site's cookie. It and `referer` are paths on the same site."""
    form: tuple[tuple[str, str], ...] = ()
    """Makes the request a POST."""
    is_listing: bool = False
    """`path` is not the file's own, but that of a list of documents which gives it."""


@dataclass(frozen=True)
class Remote:
    name: str
    """Its name in data/raw/. The readers take the area, the product and "final" from it."""
    requests: tuple[Request, ...]
    """Ways to the same file, tried in turn."""
    first_day: date
    last_day: date
    preliminary: bool = False


Source = tuple[Remote, ...]
"""The files that together hold a day of one series."""
