"""The closed forms of the primal step (10). They serve the kernel, the agents and ADMM alike."""

from feedermarket.solver.numerics.compiled import inlined
from feedermarket.solver.numerics.lanes import Lanes, any_above, if_above, larger, smaller, sqrt

TINY = 1e-150


@inlined
def clip(value: Lanes, low: Lanes, high: Lanes) -> Lanes:
    return smaller(larger(value, low), high)


@inlined
def trade(wanted: Lanes, step: Lanes, import_price: Lanes, export_price: Lanes) -> Lanes:
    """The root's proximal step, whose cost has one slope for imports and another for exports."""
    return larger(wanted - step * import_price, 0.0) + smaller(wanted - step * export_price, 0.0)


@inlined
def onto_disc(p: Lanes, q: Lanes, radius: Lanes) -> tuple[Lanes, Lanes]:
    squared = p * p + q * q
    if any_above(squared, radius * radius):
        share = if_above(squared, radius * radius, radius / sqrt(squared + TINY), 1.0)
        return p * share, q * share
    return p, q


@inlined
def onto_cone(
    p: Lanes, q: Lanes, u: Lanes, l: Lanes, l_max: Lanes, stretch: Lanes, shrink: Lanes
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The nearest point with P² + Q² ≤ u·l and l ≤ l_max, in the metric of the steps.

    The steps obey τ_u·τ_l = 4τ_P². With stretch = 1/shrink = √(2τ_P/τ_u), the metric is then the plain
    one in (P, Q, middle, gap), and the set is a plain second-order cone.
    """
    middle, gap = 0.5 * (u * stretch + l * shrink), 0.5 * (u * stretch - l * shrink)
    squared = p * p + q * q
    norm = sqrt(squared + gap * gap + TINY)
    height = larger(middle, larger(0.5 * (middle + norm), 0.0))
    share = smaller(height / norm, 1.0)
    new_u, new_l = (height + share * gap) * shrink, (height - share * gap) * stretch
    if any_above(new_l, l_max):
        # With l at its limit, Newton's method finds the factor s ≥ 1 that puts P/s and Q/s on the cone.
        pull, needed = l_max * shrink * shrink, squared / l_max
        s = larger(sqrt(needed / larger(u, 1e-3)), 1.0)
        for _ in range(5):
            lifted = u + pull * (s - 1.0)
            s = larger(s - (s * s * lifted - needed) / (s * (2.0 * lifted + s * pull)), 1.0)
        share = if_above(new_l, l_max, 1.0 / s, share)
        new_u = if_above(new_l, l_max, u + pull * (s - 1.0), new_u)
        new_l = smaller(new_l, l_max)
    return p * share, q * share, new_u, new_l
