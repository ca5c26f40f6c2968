"""Where a tariff does not suit the study that uses it."""

from collections.abc import Iterator

from feedermarket.tasks.settlement.tariffs.tariff import Tariff


def tariff_cautions(tariff: Tariff, currency: str, interval_minutes: int | None) -> Iterator[str]:
    if tariff.currency not in (None, currency):
        yield (
            f"it is in another currency ({tariff.currency}) than the study's. Nothing is converted, "
            f"so its prices are read as {currency}"
        )
    window = tariff.terms.demand_minutes
    if tariff.terms.has_demand_charge and 0 < window < (interval_minutes or 0):
        yield f"it charges for a {window}-minute peak, which {interval_minutes}-minute intervals understate"
