"""A small study with everything that could spoil a report, and ways to read the page that it gives."""

import json
import math
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from html.parser import HTMLParser

from feedermarket.tasks.feeders.writer import write_feeder
from feedermarket.tasks.store.connection import reading
from feedermarket.tasks.study.load import load_study
from feedermarket.tasks.workspace import Workspace
from tests.store import days

SCRIPT, FORMULA, MATH, JAPANESE = "<script>alert(1)</script>", "=SUM(A1)", r"$\x$", "東京変電所"
AWKWARD = f"../{SCRIPT} it's $scenario {JAPANESE}"

# Hours from midnight on 2 November 2019 in New York. The clocks go back on the next day, which has 25.
HOURS, GAP, OVERLOAD, NEGATIVE, SPIKE = 73, (5, 6, 7), (40,), (28, 29), 66


def write_awkward_study(folder):
    """Two feeders in yen, with hostile names, a gap, an overload, negative prices, a spike and an alert."""
    buses = ["root", SCRIPT, FORMULA, MATH, JAPANESE]
    costs = {"flexible_share": 0.2, "beta_p": 300_000, "beta_q": 300_000}
    write_feeder(
        folder / "feeder",
        {
            "buses": [{"bus": bus, "kv": 6.6, "v_set_pu": 1.0 if bus == "root" else None} for bus in buses],
            "lines": [
                {
                    "from_bus": buses[start],
                    "to_bus": buses[end],
                    "r_ohm": 0.2,
                    "x_ohm": 0.2,
                    "rating_mva": mva,
                }
                for start, end, mva in ((0, 1, 9), (1, 2, 9), (1, 3, 0.48), (2, 4, 9))
            ],
            "loads": [{"load": bus, "bus": bus, "p_mw": 0.6, "q_mvar": 0.1, **costs} for bus in buses[1:]],
            "generators": [{"generator": "@gen", "bus": JAPANESE, "p_max_mw": 0.8, "beta_p": 12_000}],
        },
    )
    rows = ["region,interval_start,price_per_mwh,load_mw"]
    for hour in sorted(set(range(HOURS)) - set(GAP)):
        wave = math.sin(2 * math.pi * (hour - 9) / 24)
        price = 250_000 if hour == SPIKE else -4000 if hour in NEGATIVE else 9000 + 3000 * wave
        start = datetime(2019, 11, 2, 4, tzinfo=UTC) + timedelta(hours=hour)
        rows.append(f"own,{start.isoformat()},{price:.0f},{200 if hour in OVERLOAD else 70 + 20 * wave:.1f}")
    (folder / "series.csv").write_text("\n".join(rows))
    feeder = '[[feeders]]\nname = {}\npath = "feeder"\nregion = "own"\npeak_load_mw = 100\n'
    (folder / "study.toml").write_text(
        'name = "awkward"\ncurrency = "JPY"\ntimezone = "America/New_York"\ndata = ["series.csv"]\n'
        "[market]\nretail_price = 13000\n"
        + "".join(feeder.format(json.dumps(name)) for name in (SCRIPT, JAPANESE))
        + f'[[contingencies]]\nfeeder = "{JAPANESE}"\nat = "12:00"\nminutes = 90\n'
        + 'kind = "generation"\nmw = 0.3\n',
        encoding="utf-8",
    )
    return folder / "study.toml"


def made_up(folder, name="s", stored=(days.MAY_1,), options=None, study=None, **scenario):
    """A workspace of the store's made-up days, whose sums can be done on paper."""
    workspace, study = Workspace(folder), (study or load_study("new-england")).model_dump_json()
    days.store(workspace, replace(days.scenario(name, **scenario), study_json=study), stored, **options or {})
    return workspace


def one(workspace, query, *parameters):
    with reading(workspace) as connection:
        return connection.execute(query, parameters).fetchone()[0]


class Page(HTMLParser):
    """A page's tags, its text outside and inside charts, and the values of its figures."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.chart_texts, self.figures, self._texts, self._open = [], [], {}, [], None
        self.feed(path.read_text(encoding="utf-8"))
        self.text = " ".join("".join(self._texts).split())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self._open = tag
        if tag == "data":
            named = dict(attributes)
            value = float(named["value"]) if named["value"] else None
            self.figures.setdefault(named["data-figure"], []).append(value)

    def handle_endtag(self, tag):
        self._open = None
        if tag in ("td", "th"):
            self._texts.append(" ")

    def handle_data(self, data):
        if self._open != "style":
            (self.chart_texts if self._open == "text" else self._texts).append(data)
