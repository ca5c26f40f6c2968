"""Merges branches that lie side by side, between two buses or between two coupled busbars."""

from collections import defaultdict
from dataclasses import replace

from feedermarket.tasks.feeders.importers.network import Branch, Network
from feedermarket.tasks.feeders.tree import Graph

# The like units of a regulator bank differ in impedance only by the squares of their taps.
_LIKE_UNITS = 1.5


def merge_parallel(network: Network) -> list[Branch]:
    """The network's branches, with one in service where there were several."""
    branches = []
    for branch in network.branches:
        if branch.one == branch.other:
            network.note("Left out branches with both ends on one bus", branch.name)
        else:
            branches.append(branch)
    closed = _merge(network, [branch for branch in branches if branch.in_service], {})
    return [*_across_busbars(network, closed), *(branch for branch in branches if not branch.in_service)]


def _across_busbars(network: Network, closed: list[Branch]) -> list[Branch]:
    switches = [branch for branch in closed if _is_tie(branch)]
    graph = Graph([(branch.one, branch.other) for branch in switches])
    busbar: dict[str, str] = {}
    spare: set[int] = set()
    for switch in switches:
        if switch.one not in busbar:
            tree = graph.tree(switch.one)
            busbar |= dict.fromkeys(tree.parent, switch.one)
            spare.update(tree.closing)
    idle = [switches[at] for at in sorted(spare)]
    others: list[Branch] = []
    for branch in closed:
        if not _is_tie(branch):
            bypassed = branch.one in busbar and busbar[branch.one] == busbar.get(branch.other)
            (idle if bypassed and abs(branch.ratio - 1) < 1e-9 else others).append(branch)
    for branch in idle:
        network.note("Opened branches that closed switches bypass", branch.name)
    merged = _merge(network, others, busbar)
    # Where a branch has moved to its twin's buses, the switches around them carry other flows than before.
    moved = {busbar.get(end) for each in {*others} - {*merged} | {*idle} for end in (each.one, each.other)}
    kept = []
    for at, switch in enumerate(switches):
        if busbar[switch.one] in moved and (switch.rating_ka or switch.rating_mva):
            network.note("Left out the ratings of switches between merged branches", switch.name)
            switch = replace(switch, rating_ka=0.0, rating_mva=0.0)
        kept += [] if at in spare else [switch]
    return [*merged, *kept, *(replace(branch, in_service=False) for branch in idle)]


def _is_tie(branch: Branch) -> bool:
    return (branch.is_switch or not branch.z_pu) and abs(branch.ratio - 1) < 1e-9


def _merge(network: Network, branches: list[Branch], busbar: dict[str, str]) -> list[Branch]:
    groups: dict[frozenset[str], list[Branch]] = defaultdict(list)
    for branch in branches:
        one, other = (busbar.get(end, end) for end in (branch.one, branch.other))
        group = groups[frozenset((one, other))]
        group.append(branch.reversed() if group and busbar.get(group[0].one, group[0].one) != one else branch)
    for group in groups.values():
        if len(group) > 1:
            names = " + ".join(branch.name for branch in group)
            network.note("Merged parallel branches, rated at the flow that fills the first of them", names)
    return [_parallel(group) if len(group) > 1 else group[0] for group in groups.values()]


def _parallel(group: list[Branch]) -> Branch:
    phases = frozenset().union(*(branch.phases for branch in group))
    admittances = [1 / branch.z_pu if branch.z_pu else 1e15 for branch in group]
    shares = [abs(admittance / (sum(admittances) or 1e-15)) for admittance in admittances]
    apart = all(branch.phases for branch in group) and len(phases) == sum(len(each.phases) for each in group)
    units = all(branch.name.startswith("transformer.") for branch in group)
    is_bank = units and max(shares) < _LIKE_UNITS * min(shares)
    if apart and not is_bank:
        # Each carries the loads of its own phases, whatever its impedance.
        shares = [len(branch.phases) / len(phases) for branch in group]
    pairs = list(zip(shares, group, strict=True))

    def rating(column: str) -> float:
        # The units of a bank carry equal shares, though their taps part their impedances.
        rated = [
            (1 / len(group) if apart and is_bank else share, getattr(branch, column))
            for share, branch in pairs
            if share > 1e-9
        ]
        return float(min((value / share for share, value in rated if value), default=0.0))

    z_pu = sum(share**2 * branch.z_pu for share, branch in pairs)
    return replace(
        group[0],
        z_pu=z_pu if abs(z_pu) > 1e-14 else 0j,
        ratio=sum(share * branch.ratio for share, branch in pairs) / sum(share for share, _ in pairs),
        rating_mva=rating("rating_mva"),
        rating_ka=rating("rating_ka"),
        is_switch=all(branch.is_switch for branch in group),
        phases=phases,
    )
