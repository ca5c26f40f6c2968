"""A measured figure beside what it should be."""

from collections.abc import Sequence
from typing import Literal, NamedTuple


class Target(NamedTuple):
    label: str
    value: float
    bound: Literal["at least", "at most"]
    limit: float

    @property
    def met(self) -> bool:
        return self.value >= self.limit if self.bound == "at least" else self.value <= self.limit


def judge(targets: Sequence[Target]) -> bool:
    """Print each, and say whether all are met."""
    print()
    for target in targets:
        verdict = "met" if target.met else "MISSED"
        print(f"{target.label:48}{target.value:9.2f}  {target.bound} {target.limit:g}: {verdict}")
    return all(target.met for target in targets)
