"""Inputs that look a thousand times off, which a reader must hear of even if `ingest` was not heeded."""

from collections.abc import Iterator

from feedermarket.tasks.ingest.scale import load_doubt, price_doubt
from feedermarket.tasks.report import formats
from feedermarket.tasks.report.results import Results


def scale_doubts(results: Results) -> Iterator[str]:
    study = results.scope.study
    for feeder in study["feeders"]:
        days = results.tables["scale"].filter(feeder=feeder["name"]).drop_nulls()
        peak_mw = feeder["peak_load_mw"]
        loads = [
            load_doubt(feeder["load_region"], alpha * peak_mw, peak_mw) for alpha in days["typical_alpha"]
        ]
        prices = [
            price_doubt(feeder["region"], typical, largest, results.scope.currency)
            for typical, largest in days.select("typical_lmp", "largest_lmp").rows()
            if study["market"].get("fixed_price") is None
        ]
        for doubts in (loads, prices):
            odd = [(day, doubt[0]) for day, doubt in zip(days["local_date"], doubts, strict=False) if doubt]
            if odd and len(odd) == len(doubts):
                yield f"{odd[0][1]} If so, no result here holds."
            elif len(odd) > (doubts is prices):  # One day may well be priced at nearly nothing.
                first, sentence = odd[0]
                yield f"{sentence} That is on {len(odd):,} of {len(days):,} days, from {formats.day(first)}."
