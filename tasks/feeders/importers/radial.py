"""Turns a network into the rows of the feeder tables."""

from feedermarket.tasks.feeders.importers.network import Branch, Network, Record
from feedermarket.tasks.feeders.importers.parallel import merge_parallel
from feedermarket.tasks.feeders.tree import Graph


def to_tables(network: Network) -> dict[str, list[Record]]:
    """Adds to the network's notes what this step merges or drops. Loops stay, for the checks to name."""
    if lost := network.shunt_losses_mw:
        kw = 1000 * sum(lost.values())
        network.note(f"Left out {kw:,.1f} kW drawn by shunts and transformer cores at 1 pu", *lost)
    branches = merge_parallel(network)
    tree = Graph([(branch.one, branch.other) for branch in branches if branch.in_service]).tree(network.root)
    if cut_off := [name for name in network.buses if name not in tree.parent]:
        network.note("Left out buses that no branch in service joins to the root", *cut_off)
    lines = []
    for branch in branches:
        if branch.one in tree.parent and branch.other in tree.parent:
            backwards = branch.in_service and tree.parent[branch.one] == branch.other
            lines.append(_line(branch.reversed() if backwards else branch, network))
        else:
            network.note("Left out branches at those buses", branch.name)
    buses: list[Record] = [
        {"bus": name, "v_set_pu": network.v_set_pu if name == network.root else None}
        | vars(bus)
        | {"shunt_mvar": bus.shunt_mvar or None}
        for name, bus in network.buses.items()
        if name in tree.parent
    ]
    tables = {"buses": buses, "lines": lines}
    for table, kind, rows in (
        ("loads", "load", network.loads),
        ("generators", "generator", network.generators),
        ("batteries", "battery", network.batteries),
    ):
        tables[table] = [row for row in rows if row["bus"] in tree.parent]
        if dropped := [str(row[kind]) for row in rows if row["bus"] not in tree.parent]:
            network.note(f"Left out {table} at those buses", *dropped)
    if not tables["batteries"]:
        del tables["batteries"]
    return tables


def _line(branch: Branch, network: Network) -> Record:
    z_ohm = branch.z_pu * network.buses[branch.other].kv ** 2
    if z_ohm.real < 0:
        # The star equivalent of a three-winding transformer often has one such leg.
        network.note("Set negative resistances to 0", branch.name)
    return {
        "from_bus": branch.one,
        "to_bus": branch.other,
        "r_ohm": max(z_ohm.real, 0.0),
        "x_ohm": z_ohm.imag,
        "rating_mva": branch.rating_mva or None,
        "rating_ka": branch.rating_ka or None,
        "tap": None if abs(branch.ratio - 1) < 1e-9 else branch.ratio,
        "in_service": branch.in_service,
    }
