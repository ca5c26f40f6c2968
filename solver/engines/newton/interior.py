"""The interior-point method's own arithmetic. It knows nothing of networks.

Each inequality g(x) ≤ 0 is a row of a table of `pairs`: a slack s with g + s = 0, and a dual z. Both stay
above 0, and their product is led to 0 along s·z = τ·weight. A kernel folds each pair into its own variables,

    Δz = force + stiffness·Δg,

solves for their step, and lets the pair `follow`. An iteration does that twice with one factorisation:
first aiming at τ = 0, and then at the τ that `centre` chooses from how far the first step could go.

A soft limit may be broken at a price. Its breach is the slack of a second row, `soft` rows further on, whose
dual is what the first's lacks of that price. `soft` is 0 where limits are hard.
"""

from feedermarket.solver.engines.newton.columns import load, rows, store
from feedermarket.solver.numerics.arrays import Floats
from feedermarket.solver.numerics.compiled import inlined
from feedermarket.solver.numerics.lanes import Lanes, if_above, larger, smaller, spread

S, Z, WEIGHT, DS, DZ, AIM, G, PAIR_FIELDS = range(8)
"""`AIM` is what the step should make of s·z. An unused pair has s = 1, and z = weight = 0."""

Survey = tuple[Lanes, Lanes]
"""Of a step: the lowest relative change in any s or z, and the sum of Δs·Δz."""

TINY = 1e-200
CUSHION = 1e-10
"""Added to a limit's slack in the linear system. It damps the dual's step, where rounding would swamp it."""


@inlined
def begin(pairs: Floats, k: int, slack: Lanes, tau: Lanes, weight: Lanes) -> None:
    """Put a pair on the central path."""
    store(pairs, k, S, slack)
    store(pairs, k, Z, tau * weight / slack)
    store(pairs, k, WEIGHT, weight)
    store(pairs, k, AIM, 0.0)


@inlined
def stiffness(pairs: Floats, k: int, soft: int) -> Lanes:
    s, z = load(pairs, k, S) + CUSHION, load(pairs, k, Z)
    if soft:
        s = s + z * load(pairs, k + soft, S) / load(pairs, k + soft, Z)
    return z / s


@inlined
def force(pairs: Floats, k: int, soft: int) -> Lanes:
    return _dual_step(pairs, k, soft, load(pairs, k, G))


@inlined
def _dual_step(pairs: Floats, k: int, soft: int, g: Lanes) -> Lanes:
    s, z = load(pairs, k, S) + CUSHION, load(pairs, k, Z)
    if soft:
        room = load(pairs, k + soft, Z)
        s, g = s + z * load(pairs, k + soft, S) / room, g - load(pairs, k + soft, AIM) / room
    return (load(pairs, k, AIM) + z * g) / s


@inlined
def bound_stiffness(pairs: Floats, k: int) -> Lanes:
    """A variable's own bound holds from the start, so that g = −s, and needs no cushion."""
    return load(pairs, k, Z) / load(pairs, k, S)


@inlined
def bound_force(pairs: Floats, k: int) -> Lanes:
    return load(pairs, k, AIM) / load(pairs, k, S) - load(pairs, k, Z)


@inlined
def follow(pairs: Floats, k: int, soft: int, dg: Lanes) -> None:
    """Set the pair's step from that of the limit's function."""
    g = load(pairs, k, G) + dg
    dz = _dual_step(pairs, k, soft, g)
    ds = CUSHION * dz / load(pairs, k, Z) - g - load(pairs, k, S)
    if soft:
        breach = (load(pairs, k + soft, AIM) + load(pairs, k + soft, S) * dz) / load(pairs, k + soft, Z)
        store(pairs, k + soft, DS, breach - load(pairs, k + soft, S))
        store(pairs, k + soft, DZ, -dz)
        ds = ds + breach
    store(pairs, k, DS, ds)
    store(pairs, k, DZ, dz)


@inlined
def bound_follow(pairs: Floats, k: int, ds: Lanes) -> None:
    z = load(pairs, k, Z)
    store(pairs, k, DS, ds)
    store(pairs, k, DZ, (load(pairs, k, AIM) - z * ds) / load(pairs, k, S) - z)


@inlined
def observe(pairs: Floats, k: int, soft: int, g: Lanes) -> Lanes:
    """Keep the limit's function at this point, and give the residual of g + s = 0."""
    store(pairs, k, G, g)
    if soft:
        g = g - load(pairs, k + soft, S)
    return abs(g + load(pairs, k, S))


@inlined
def gap(pairs: Floats) -> tuple[Lanes, Lanes]:
    """The sums of s·z and of the weights. Their ratio is τ."""
    total, weight = spread(0.0), spread(TINY)
    for k in range(rows(pairs)):
        total = total + load(pairs, k, S) * load(pairs, k, Z)
        weight = weight + load(pairs, k, WEIGHT)
    return total, weight


@inlined
def survey(pairs: Floats, k: int, so_far: Survey) -> Survey:
    """Take in a pair's step as soon as it is set. A pass of its own would wait on memory."""
    (change, crossed), ds, dz = so_far, load(pairs, k, DS), load(pairs, k, DZ)
    change = smaller(change, smaller(ds / load(pairs, k, S), dz / (load(pairs, k, Z) + TINY)))
    return change, crossed + ds * dz


@inlined
def step_length(step: Survey, share: Lanes) -> Lanes:
    """The longest step, at most 1, that goes only `share` of the way to where an s or a z would be 0."""
    return share / larger(-step[0], share)


@inlined
def boldness(relative_tau: Lanes) -> Lanes:
    """The share of the way to the boundary that a step may go. It nears 1 as the gap closes."""
    return 1 - larger(smaller(10 * relative_tau, 0.01), 1e-5)


@inlined
def least_tau(tau: Lanes, priced_residual: Lanes, dual_residual: Lanes, last_length: Lanes) -> Lanes:
    """Closing the gap before the equations hold jams the iteration. After a jammed step, the gap widens."""
    lagging = larger(smaller(1e-3 * priced_residual, 0.1 * tau), smaller(1e-4 * dual_residual, 2 * tau))
    return if_above(last_length, 0.1, lagging, 5 * tau)


@inlined
def centre(pairs: Floats, step: Survey, total: Lanes, weight: Lanes, least: Lanes) -> None:
    """Mehrotra's rule: the further the first step could go, the lower the second aims."""
    change, crossed = step
    length = 1 / larger(-change, 1.0)
    left = smaller(1 - length + length * length * crossed / (total + TINY), 1.0)
    tau = larger(left * left * left * total / weight, least)
    # The correction is for a whole step, and misleads after one that was cut short.
    trust = smaller(2 * length, 1.0)
    for k in range(rows(pairs)):
        store(pairs, k, AIM, tau * load(pairs, k, WEIGHT) - trust * load(pairs, k, DS) * load(pairs, k, DZ))


@inlined
def advance(pairs: Floats, length: Lanes) -> Lanes:
    """Take the step, and give the new sum of s·z."""
    total = spread(0.0)
    for k in range(rows(pairs)):
        s = load(pairs, k, S) + length * load(pairs, k, DS)
        z = load(pairs, k, Z) + length * load(pairs, k, DZ)
        store(pairs, k, S, s)
        store(pairs, k, Z, z)
        store(pairs, k, AIM, 0.0)
        total = total + s * z
    return total
