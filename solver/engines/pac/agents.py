"""PAC as the market would run it: an object per bus that keeps its costs and duals to itself.

This is equations (10)-(16) line by line, for reading. It gives the same iterates as `pac-basic`'s kernel.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from math import sqrt

from feedermarket.solver.engines.pac.projections import clip, onto_cone, onto_disc, trade
from feedermarket.solver.engines.pac.start import cold
from feedermarket.solver.market.model import Model
from feedermarket.solver.market.problem import Problem


@dataclass(frozen=True)
class Message:
    """All that ever leaves an atom: a coupling variable (13), or the predicted ν̃ of its copy of one (16)."""

    sender: int
    receiver: int
    name: str
    value: float


@dataclass
class Resource:
    balance: str
    """`p` or `q`."""
    cost: float
    beta: float
    baseline: float
    low: float
    high: float
    injection: float


@dataclass
class Dual:
    value: float = 0.0
    predicted: float = 0.0


@dataclass(frozen=True)
class Line:
    parent: int
    r: float
    x: float
    tap_squared: float
    l_max: float
    loss_weight: float


@dataclass(frozen=True)
class Wholesale:
    import_price: float
    export_price: float
    import_low: float
    import_high: float
    reactive_price: float


@dataclass
class Atom:
    bus: int
    supply: Line | Wholesale
    shunt: float
    v_min: float
    v_max: float
    resources: list[Resource]
    ratings: dict[int, float]
    """The apparent-power limit of the line to each child."""
    rho: float
    gamma: float
    gamma_hat: float

    a: dict[str, float] = field(init=False)
    """The atom's own variables. `u` is its copy of the parent's voltage, after the tap."""
    copies: dict[tuple[int, str], float] = field(init=False)
    mu: dict[str, Dual] = field(init=False)
    nu: dict[tuple[int, str], Dual] = field(init=False)
    heard: dict[tuple[int, str], float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.a = {"p": 0.0, "q": 0.0, "u": 0.0, "l": 0.0, "v": self.v_min}
        self.copies = {(child, name): 0.0 for child in self.ratings for name in "pq"}
        self.mu = {"p": Dual(), "q": Dual(), "drop": Dual()}
        self.nu = {key: Dual() for key in self.copies}
        if isinstance(self.supply, Line):
            self.nu[self.supply.parent, "v"] = Dual()

    def receive(self, message: Message) -> None:
        self.heard[message.sender, message.name] = message.value

    def minimise(self) -> None:
        """(10): a step against the Lagrangian's slope at the predicted duals, then back within the limits."""
        rho, a, mu = self.rho, self.a, {name: dual.predicted for name, dual in self.mu.items()}
        for r in self.resources:
            wanted = r.injection + rho * (mu[r.balance] - r.cost + 2 * r.beta * r.baseline)
            r.injection = clip(wanted / (1 + 2 * rho * r.beta), r.low, r.high)
        for child, rating in self.ratings.items():
            p, q = (self.copies[child, n] - rho * (mu[n] + self.nu[child, n].predicted) for n in "pq")
            self.copies[child, "p"], self.copies[child, "q"] = onto_disc(p, q, rating)
        from_children = sum(self.heard.get((child, "predicted v"), 0.0) for child in self.ratings)
        slope = mu["drop"] - self.shunt * mu["q"] - from_children
        a["v"] = clip(a["v"] - rho * slope, self.v_min, self.v_max)
        if isinstance(self.supply, Line):
            self._step_line(self.supply, mu)
        else:
            market = self.supply
            imported = trade(a["p"] + rho * mu["p"], rho, market.import_price, market.export_price)
            a["p"] = clip(imported, market.import_low, market.import_high)
            a["q"] += rho * (mu["q"] - market.reactive_price)

    def _step_line(self, line: Line, mu: dict[str, float]) -> None:
        rho, a, r, x = self.rho, self.a, line.r, line.x
        nu_p, nu_q = (self.heard.get((line.parent, f"predicted {name}"), 0.0) for name in "pq")
        a["p"], a["q"], a["u"], a["l"] = onto_cone(
            a["p"] - rho * (2 * r * mu["drop"] - mu["p"] - nu_p),
            a["q"] - rho * (2 * x * mu["drop"] - mu["q"] - nu_q),
            a["u"] - rho * (self.nu[line.parent, "v"].predicted - mu["drop"]),
            # l is counted in units of 2, so its step in ordinary units is 4ρ.
            a["l"] - 4 * rho * (r * (mu["p"] + line.loss_weight) + x * mu["q"] - (r**2 + x**2) * mu["drop"]),
            line.l_max,
            sqrt(2),
            1 / sqrt(2),
        )

    def start_duals(self) -> None:
        """Choose μ and ν so that their first predictions, (12) and (15), are 0."""
        for dual, residual in (*self._own_rows(), *self._copy_rows()):
            dual.value = -self.rho * self.gamma_hat * residual

    def update_mu(self) -> None:
        """(11) and (12)."""
        for dual, residual in self._own_rows():
            self._ascend(dual, residual)

    def _own_rows(self) -> Iterator[tuple[Dual, float]]:
        """G·a: the power balances and the voltage drop."""
        a = self.a
        r, x = (self.supply.r, self.supply.x) if isinstance(self.supply, Line) else (0.0, 0.0)
        for name, absorbed in (("p", r * a["l"]), ("q", x * a["l"] - self.shunt * a["v"])):
            passed_on = sum(self.copies[child, name] for child in self.ratings)
            injected = sum(each.injection for each in self.resources if each.balance == name)
            yield self.mu[name], passed_on + absorbed - a[name] - injected
        if isinstance(self.supply, Line):
            drop = 2 * (r * a["p"] + x * a["q"]) - (r**2 + x**2) * a["l"]
            yield self.mu["drop"], a["v"] - a["u"] + drop

    def share_variables(self) -> list[Message]:
        """(13): the voltage goes down and the line's flows go up."""
        messages = [Message(self.bus, child, "v", self.a["v"]) for child in self.ratings]
        if isinstance(self.supply, Line):
            messages += [Message(self.bus, self.supply.parent, name, self.a[name]) for name in "pq"]
        return messages

    def update_nu(self) -> None:
        """(14) and (15)."""
        for dual, residual in self._copy_rows():
            self._ascend(dual, residual)

    def _copy_rows(self) -> Iterator[tuple[Dual, float]]:
        """A·a: the gap between each copy and its original."""
        for key, copy in self.copies.items():
            yield self.nu[key], copy - self.heard[key]
        if isinstance(self.supply, Line):
            key = self.supply.parent, "v"
            yield self.nu[key], self.a["u"] - self.supply.tap_squared * self.heard[key]

    def share_predictions(self) -> list[Message]:
        """(16): each ν̃ goes to the owner of the variable that was copied, in that variable's units."""
        tap_squared = self.supply.tap_squared if isinstance(self.supply, Line) else 1.0
        return [
            Message(
                self.bus, owner, f"predicted {name}", dual.predicted * (tap_squared if name == "v" else 1)
            )
            for (owner, name), dual in self.nu.items()
        ]

    def _ascend(self, dual: Dual, residual: float) -> None:
        dual.value += self.rho * self.gamma * residual
        dual.predicted = dual.value + self.rho * self.gamma_hat * residual


def iterate(atoms: list[Atom]) -> list[Message]:
    """One iteration of every atom. Gives the messages that crossed the feeder."""
    for atom in atoms:
        atom.minimise()
        atom.update_mu()
    variables = _deliver(atoms, [message for atom in atoms for message in atom.share_variables()])
    for atom in atoms:
        atom.update_nu()
    return variables + _deliver(atoms, [message for atom in atoms for message in atom.share_predictions()])


def _deliver(atoms: list[Atom], messages: list[Message]) -> list[Message]:
    for message in messages:
        atoms[message.receiver].receive(message)
    return messages


def atomise(
    model: Model, problem: Problem, row: int, rho: float, gamma: float, gamma_hat: float
) -> list[Atom]:
    """Hand each bus its own part of interval `row`, at the paper's cold start."""
    network, layout = model.network, model.layout
    root = (problem.import_price, problem.export_price, problem.import_low, problem.import_high)
    supplies: list[Line | Wholesale] = [
        Wholesale(*(column[row] for column in (*root, problem.reactive_price)))
    ]
    resources: list[list[Resource]] = [[] for _ in network.parent]
    ratings: list[dict[int, float]] = [{} for _ in network.parent]
    for j, parent in list(enumerate(network.parent.tolist()))[1:]:
        l_max = min(network.l_max[j], problem.l_ceiling[row, j])
        wires = network.r[j], network.x[j], network.tap_squared[j]
        supplies.append(Line(parent, *wires, l_max, problem.loss_weight[row]))
        ratings[parent][j] = network.s_max[j]
    columns = problem.baseline[row], problem.low[row], problem.high[row], cold(model, problem).injection[row]
    for bus, reactive, *figures in zip(
        layout.bus, layout.reactive, layout.cost, layout.beta, *columns, strict=True
    ):
        resources[bus].append(Resource("q" if reactive else "p", *figures))
    limits = network.shunt, network.v_min, network.v_max
    atoms = [
        Atom(j, supplies[j], shunt, v_min, v_max, resources[j], ratings[j], rho, gamma, gamma_hat)
        for j, (shunt, v_min, v_max) in enumerate(zip(*limits, strict=True))
    ]
    _deliver(atoms, [message for atom in atoms for message in atom.share_variables()])
    for atom in atoms:
        atom.start_duals()
    return atoms
