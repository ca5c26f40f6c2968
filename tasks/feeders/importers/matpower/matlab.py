"""Reads the arithmetic that MATPOWER case files use. Nothing is executed, and the rest is refused."""

from collections.abc import Callable, Iterator

import numpy as np

from feedermarket.solver.numerics.arrays import Floats, Ints
from feedermarket.tasks.feeders.importers.matpower.tokens import Tokens

Value = Floats | str | list[str]

# What MATPOWER's idx_* functions return, in order: each name with its column, counted from 1.
_INDICES = {
    "idx_bus": "PQ=1 PV=2 REF=3 NONE=4 BUS_I=1 BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN "
    "LAM_P LAM_Q MU_VMAX MU_VMIN",
    "idx_brch": "F_BUS=1 T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS PF=14 QF PT QT MU_SF "
    "MU_ST ANGMIN=12 ANGMAX MU_ANGMIN=20 MU_ANGMAX",
    "idx_gen": "GEN_BUS=1 PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN MU_PMAX=22 MU_PMIN MU_QMAX MU_QMIN "
    "PC1=11 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF",
    "idx_cost": "PW_LINEAR=1 POLYNOMIAL MODEL=1 STARTUP SHUTDOWN NCOST COST",
}
_FUNCTIONS: dict[str, Callable[[Floats], Floats]] = {
    "sqrt": np.sqrt,
    "abs": np.abs,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
}
_CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan}
_OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
_MAX_CELLS = 10_000_000


def read_case(text: str) -> dict[str, Value]:
    """The fields of the struct that the file's function returns."""
    tokens = Tokens(text)
    reader = _Reader(tokens)
    try:
        with np.errstate(all="ignore"):
            while tokens.skip_separators() and reader.statement():
                pass
    except RecursionError:
        raise tokens.error("the expression is nested too deeply") from None
    prefix = f"{reader.struct}."
    return {
        name.removeprefix(prefix): value for name, value in reader.names.items() if name.startswith(prefix)
    }


def _scalar(number: float) -> Floats:
    return np.array([[number]], dtype=np.float64)


def _indices(function: str) -> Iterator[tuple[str, Floats]]:
    column = 0
    for entry in _INDICES[function].split():
        name, _, given = entry.partition("=")
        column = int(given or column + 1)
        yield name, _scalar(column)


class _Reader:
    def __init__(self, tokens: Tokens) -> None:
        self.tokens = tokens
        self.struct = "mpc"
        self.names: dict[str, Value] = {name: _scalar(value) for name, value in _CONSTANTS.items()}
        self.cells = 0

    def statement(self) -> bool:
        """Apply one statement. False if it ends the function."""
        tokens = self.tokens
        if tokens.accept("end", "endfunction", "return"):
            return False
        if tokens.accept("function"):
            self._signature()
        elif tokens.accept("define_constants"):
            self.names.update(pair for function in _INDICES for pair in _indices(function))
        elif tokens.accept("["):
            self._column_names()
        else:
            self._assignment()
        tokens.end_statement()
        return True

    def _signature(self) -> None:
        if self.tokens.peek().text == "[":
            raise self.tokens.error("this is case format 1. Save it as format 2 with MATPOWER's savecase")
        self.struct = self.tokens.take("name").text
        self.tokens.expect("=")
        self.tokens.take("name")
        if self.tokens.accept("("):
            self.tokens.expect(")")

    def _column_names(self) -> None:
        names = []
        while not self.tokens.accept("]"):
            names.append(self.tokens.accept("~") or self.tokens.take("name").text)
            self.tokens.accept(",")
        self.tokens.expect("=")
        function = self.tokens.expect(*_INDICES)
        self.names.update(zip(names, (value for _, value in _indices(function)), strict=False))

    def _assignment(self) -> None:
        tokens = self.tokens
        name = tokens.take("name").text
        if name not in self.names or not tokens.accept("("):
            tokens.expect("=")
            self.names[name] = self._value()
            return
        matrix = self._matrix_named(name).copy()
        rows, columns = self._subscripts(matrix)
        tokens.expect("=")
        value = self._sum()
        if value.size != 1 and value.shape != (len(rows), len(columns)):
            raise tokens.error("the two sides have different sizes")
        matrix[np.ix_(rows, columns)] = value
        self.names[name] = matrix

    def _value(self) -> Value:
        if self.tokens.peek().kind == "text":
            return self.tokens.take("text").text[1:-1]
        if not self.tokens.accept("{"):
            return self._sum()
        texts = []
        while self.tokens.skip_separators() and self.tokens.peek().text != "}":
            texts.append(self.tokens.take("text").text[1:-1])
        self.tokens.expect("}")
        return texts

    def _sum(self, in_brackets: bool = False) -> Floats:
        value = self._product()
        while not (in_brackets and self.tokens.sign_starts_element()) and (
            sign := self.tokens.accept("+", "-")
        ):
            value = self._apply(sign, value, self._product())
        return value

    def _product(self) -> Floats:
        value = self._signed(self._power)
        while operator := self.tokens.accept("*", "/", ".*", "./"):
            value = self._apply(operator, value, self._signed(self._power))
        return value

    def _signed(self, operand: Callable[[], Floats]) -> Floats:
        if sign := self.tokens.accept("+", "-"):
            return self._signed(operand) * (1.0 if sign == "+" else -1.0)
        return operand()

    def _power(self) -> Floats:
        value = self._atom()
        while operator := self.tokens.accept("^", ".^"):
            value = self._apply(operator, value, self._signed(self._atom))
        return value

    def _apply(self, operator: str, left: Floats, right: Floats) -> Floats:
        left_one, right_one = left.size == 1, right.size == 1
        by_element = {"*": left_one or right_one, "/": right_one, "^": left_one and right_one}
        if not by_element.get(operator, left_one or right_one or left.shape == right.shape):
            raise self.tokens.error(f"{operator} is recognised only element by element")
        return self._counted(_OPERATORS[operator[-1]](left, right))

    def _atom(self) -> Floats:
        tokens = self.tokens
        if tokens.peek().kind == "number":
            return _scalar(float(tokens.take("number").text.lower().replace("d", "e")))
        if tokens.accept("["):
            return self._matrix()
        name = "" if tokens.peek().text == "(" else tokens.take("name").text
        if not name or (name in _FUNCTIONS and name not in self.names):
            tokens.expect("(")
            value = self._sum()
            tokens.expect(")")
            return _FUNCTIONS[name](value) if name else value
        matrix = self._matrix_named(name)
        if not tokens.peek().spaced and tokens.accept("("):
            return self._counted(matrix[np.ix_(*self._subscripts(matrix))])
        return matrix

    def _matrix_named(self, name: str) -> Floats:
        value = self.names.get(name)
        if not isinstance(value, np.ndarray):
            raise self.tokens.error(f"{name} is not a number, a matrix or a function that is recognised")
        return value

    def _matrix(self) -> Floats:
        tokens = self.tokens
        rows: list[list[float]] = []
        while tokens.skip_separators() and tokens.peek().text != "]":
            row: list[float] = []
            while tokens.peek().kind != "end" and tokens.peek().text not in (";", "\n", "]"):
                if row and not tokens.accept(",") and not tokens.peek().spaced:
                    raise tokens.unexpected()
                if tokens.peek().text not in (";", "\n", "]"):
                    row += self._range(in_brackets=True)
            if rows and len(row) != len(rows[0]):
                raise tokens.error(f"this row has {len(row)} values, and the first has {len(rows[0])}")
            rows.append(row)
        tokens.expect("]")
        return self._counted(np.array(rows, dtype=np.float64, ndmin=2)) if rows else np.empty((0, 0))

    def _range(self, in_brackets: bool) -> list[float]:
        """One row of numbers, or those of `first:last`."""
        first = self._sum(in_brackets)
        if not self.tokens.accept(":"):
            if first.shape[0] > 1 and in_brackets:
                raise self.tokens.error("joining matrices is not recognised")
            return [float(number) for number in first.flat]
        last = self._sum(in_brackets)
        if first.size != 1 or last.size != 1 or not abs(last.item() - first.item()) < _MAX_CELLS:
            raise self.tokens.error("this range is not recognised")
        return [float(number) for number in self._counted(np.arange(first.item(), last.item() + 1e-9))]

    def _subscripts(self, matrix: Floats) -> tuple[Ints, Ints]:
        axes, outer_end = [], self.names.get("end", "")
        for size, closer in zip(matrix.shape, ",)", strict=True):
            self.names["end"] = _scalar(size)
            chosen = np.arange(1, size + 1) if self.tokens.accept(":") else np.array(self._range(False))
            if not np.isin(chosen, np.arange(1, size + 1)).all():
                raise self.tokens.error(
                    f"an index is outside a matrix of {matrix.shape[0]} × {matrix.shape[1]}"
                )
            axes.append(chosen.astype(np.int64) - 1)
            self.tokens.expect(closer)
        self.names["end"] = outer_end
        if len(axes[0]) * len(axes[1]) > _MAX_CELLS:
            raise self.tokens.error("this selects more values than any case holds")
        return axes[0], axes[1]

    def _counted(self, value: Floats) -> Floats:
        """Bounds the work, since a few lines could otherwise fill the memory."""
        self.cells += value.size
        if self.cells > 5 * _MAX_CELLS:
            raise self.tokens.error("the file computes more values than any case holds")
        return value
