"""Reading with options as a user types them, and following what a refusal advises."""

import re
import shlex
from dataclasses import dataclass

import polars as pl

from feedermarket.tasks.ingest.options import ReadOptions
from feedermarket.tasks.ingest.summary import described
from tests.ingest.files import part

SWITCHES = {"--interval-end", "--interval-start"}


@dataclass(frozen=True)
class Ingested:
    text: str
    values: pl.DataFrame | None

    @property
    def figures(self):
        """Each start in UTC, length and value; None if the file was refused."""
        if self.values is None:
            return None
        starts = pl.col("interval_start").dt.replace_time_zone(None)
        return self.values.select(starts, "minutes", pl.col("value").round(6)).rows()


def parsed(options):
    words, found = iter(shlex.split(options)), {"where": ()}
    for flag in words:
        if flag == "--where":
            found["where"] += (tuple(next(words).split("=", 1)),)
        else:
            found[flag[2:].replace("-", "_")] = flag in SWITCHES or next(words)
    return ReadOptions(**found)


def ingested(data, options=""):
    found = part(data, **parsed(options).model_dump())
    return Ingested(described(found.outcome), found.values)


def follow(refusal, options, choice=0):
    """The options after the user does as the message says: a whole command, or one option more."""
    advice = re.findall(r"`(feedermarket ingest FILE |)(--[^`]*)`", refusal)
    assert advice, refusal
    whole, flags = advice[choice]
    return flags if whole else f"{options} {flags}"
