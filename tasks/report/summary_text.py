"""A run's result in words, for the terminal and for Prefect's UI."""

import re
from collections.abc import Sequence

from feedermarket.tasks.cases.market_data import dates_phrase
from feedermarket.tasks.report.summary import Gap, Result

_MOST_GAPS = 8


def headline(result: Result) -> str:
    unchanged = f", {result.days_unchanged:,} unchanged and skipped" if result.days_unchanged else ""
    return (
        f"{result.scenario} {dates_phrase(result.first_day, result.last_day)}: "
        f"{counted(result.days_stored, 'day')} stored{unchanged}"
    )


def rows(result: Result) -> list[tuple[str, str]]:
    """Labels and figures. A label is empty where a row goes on from the one before."""
    totals, currency = result.totals, result.currency
    solvers = ", ".join(f"{count:,} by {solver}" for solver, count in totals.by_solver.items())
    repaired = f"; {totals.by_status['repaired']:,} repaired" if "repaired" in totals.by_status else ""
    cleared = f"{sum(totals.by_solver.values()):,} of {sum(totals.by_status.values()):,} cleared"
    found = [("Intervals", f"{cleared} ({solvers}{repaired})" if solvers else cleared)]
    if totals.energy_mwh is not None:
        found += [
            ("Energy delivered", f"{totals.energy_mwh:z,.3f} MWh"),
            ("d-LMPs", f"{totals.lowest_dlmp:z,.2f} to {totals.highest_dlmp:z,.2f} {currency}/MWh"),
            ("DSO net revenue", f"{totals.net_revenue:z,.2f} {currency}"),
            (
                "Benchmark revenue",
                f"{totals.benchmark_revenue:z,.2f} {currency}, billing at the retail price",
            ),
            ("Consumers' savings", f"{totals.consumer_saving:z,.2f} {currency}"),
        ]
    if totals.unserved_mwh is not None:
        cost = f"{totals.ancillary_cost:z,.2f} {currency}"
        found.append(("Ancillary market", f"{cost}, {totals.unserved_mwh:z,.3f} MWh unserved"))
    if totals.gaps:
        statuses = ", ".join(
            f"{totals.by_status[status]:,} {status}" for status in sorted({gap.status for gap in totals.gaps})
        )
        hours = f"{totals.hours_left_out:,.2f}".rstrip("0").rstrip(".")
        found.append(("Not cleared", f"{statuses}. The totals leave out {hours} feeder-hours."))
        found += [("", _gap(gap)) for gap in totals.gaps[:_MOST_GAPS]]
        if len(totals.gaps) > _MOST_GAPS:
            found.append(("", f"and {len(totals.gaps) - _MOST_GAPS:,} more: see `feedermarket status`"))
    found.append(("Database", str(result.database)))
    if result.report:
        found.append(("Report", str(result.report)))
    return found


def as_markdown(results: Sequence[Result], notes: Sequence[str]) -> str:
    lines = []
    for result in results:
        lines += [f"### {_escaped(headline(result))}", ""]
        for answer in result.totals.answers:
            lines += [f"**{answer.question}** {_escaped(answer.text)}", ""]
        lines += ["| Figure | Value |", "|---|---|"]
        lines += [f"| {_escaped(label)} | {_escaped(text)} |" for label, text in rows(result)]
        lines.append("")
    return "\n".join([*lines, *(f"- {_escaped(note)}" for note in notes)])


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _gap(gap: Gap) -> str:
    return f"{gap.feeder}, {gap.start} to {gap.end}, {gap.intervals:,} {gap.status}: {gap.message}"


def _escaped(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|#~&$:])", r"\\\1", " ".join(text.split()))
