"""What the database keeps of a three-phase feeder's network."""

from typing import NamedTuple

import numpy as np
import polars as pl

from feedermarket.solver.network.phased.feeder import GROUND, PhasedFeeder


class _Feed(NamedTuple):
    """How power reaches a bus."""

    parent: int
    near: list[int]
    far: list[int]
    """The numbers of the feeding element's nodes at the parent, and at the bus."""
    is_line: bool


def parents(feeder: PhasedFeeder) -> list[int]:
    """A tree over the buses, for drawing. It leaves out the element that closes each loop."""
    feeds = _feeds(feeder)
    return [feeds[bus].parent if bus in feeds else bus - 1 for bus in range(len(feeder.buses.name))]


def phased_tables(feeder: PhasedFeeder) -> dict[str, pl.DataFrame]:
    """Its rows of `feeder_phases` and `feeder_controls`."""
    phases = {
        "bus": pl.Series(feeder.buses.name, dtype=pl.String).gather(feeder.phases.owner),
        "phase": feeder.phase_names,
        "nominal_kv": feeder.phases.nominal_kv,
        "supply_phase": _supply_phases(feeder),
    }
    ranges = [("regulator", each.tap_step, each.tap_min, each.tap_max) for each in feeder.regulators]
    ranges += [("capacitor", 1 / each.steps, 0.0, 1.0) for each in feeder.capacitors]
    schema = {"kind": pl.String, "step": pl.Float64, "lowest": pl.Float64, "highest": pl.Float64}
    controls = pl.DataFrame(ranges, schema, orient="row")
    names = pl.Series("element", feeder.control_names, pl.String)
    return {"feeder_phases": pl.DataFrame(phases), "feeder_controls": controls.with_columns(names)}


def _feeds(feeder: PhasedFeeder) -> dict[int, _Feed]:
    feeds: dict[int, _Feed] = {}
    for element in feeder.elements:
        nodes = element.nodes[element.nodes != GROUND]
        buses, numbers = feeder.nodes.bus[nodes], feeder.nodes.number[nodes]
        parent = int(buses.min(initial=len(feeder.buses.name)))
        for bus in set(buses.tolist()) - {parent}:
            if bus not in feeds or parent < feeds[bus].parent:
                near, far = numbers[buses == parent].tolist(), numbers[buses == bus].tolist()
                feeds[bus] = _Feed(parent, near, far, not element.name.startswith("transformer."))
    return feeds


def _supply_phases(feeder: PhasedFeeder) -> list[int]:
    """Which of the grid's three phases each priced phase hangs on.

    Behind a single-phase transformer the nodes are numbered afresh, as legs 1 and 2 of a split phase are.
    """
    owners, feeds = feeder.phases.owner.tolist(), _feeds(feeder)
    numbers = feeder.nodes.number[feeder.phases.nodes[:, 0]].tolist()
    counts, supply = np.bincount(owners), dict[tuple[int, int], int]()
    for bus, number in sorted(zip(owners, numbers, strict=True)):
        upstream = None
        if (feed := feeds.get(bus)) and counts[bus] < 3:
            if feed.is_line and number in feed.far[: len(feed.near)]:
                upstream = feed.near[feed.far.index(number)]
            elif not feed.is_line and feeder.buses.kv[bus] != feeder.buses.kv[feed.parent]:
                upstream = feed.near[0]
        own = (number - 1) % 3 + 1
        supply[bus, number] = supply.get((feed.parent, upstream), own) if feed and upstream else own
    return [supply[place] for place in zip(owners, numbers, strict=True)]
