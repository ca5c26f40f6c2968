"""Splits MATLAB text into tokens that know their line."""

import re
from typing import NamedTuple

from feedermarket.tasks.errors import FeedermarketError

_TOKEN = re.compile(
    r"""(?P<space>[^\S\n]+|[%#][^\n]*|\.\.\.[^\n]*\n?)
    |(?P<number>(?:[0-9]+(?:\.(?![*/^]|\.\.)[0-9]*)?|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?)
    |(?P<name>[A-Za-z]\w*(?:\.[A-Za-z]\w*)*)
    |(?P<text>(?<![\w)\]])'(?:[^'\n]|'')*'|"[^"\n]*")
    |(?P<mark>\.[*/^]|.)""",
    re.VERBOSE | re.DOTALL,
)


class Token(NamedTuple):
    kind: str
    text: str
    line: int
    spaced: bool
    """Whether white space comes before it, which parts the elements of a matrix."""


class Tokens:
    def __init__(self, text: str) -> None:
        self._lines = _without_block_comments(re.split(r"\r\n?|\n", text))
        self._tokens = []
        self._at = 0
        line, spaced = 1, False
        for match in _TOKEN.finditer("\n".join(self._lines)):
            if match.lastgroup != "space":
                self._tokens.append(Token(str(match.lastgroup), match[0], line, spaced))
            spaced = match.lastgroup == "space"
            line += match[0].count("\n")
        self._tokens.append(Token("end", "", line, spaced))

    def peek(self) -> Token:
        return self._tokens[self._at]

    def take(self, kind: str) -> Token:
        if self.peek().kind != kind:
            raise self.unexpected()
        self._at += 1
        return self._tokens[self._at - 1]

    def accept(self, *texts: str) -> str | None:
        token = self.peek()
        return self.take(token.kind).text if token.text in texts else None

    def expect(self, *texts: str) -> str:
        if (text := self.accept(*texts)) is None:
            raise self.unexpected()
        return text

    def skip_separators(self) -> bool:
        """False at the end of the file."""
        while self.accept(";", ",", "\n"):
            pass
        return self.peek().kind != "end"

    def end_statement(self) -> None:
        if self.peek().kind != "end":
            self.expect(";", ",", "\n")

    def sign_starts_element(self) -> bool:
        """In brackets, `1 -2` is two elements, while `1 - 2` and `1-2` are one."""
        token = self.peek()
        return token.text in ("+", "-") and token.spaced and not self._tokens[self._at + 1].spaced

    def unexpected(self) -> FeedermarketError:
        if self.peek().kind == "end":
            return self.error("the file ends inside a statement. Was it cut off?")
        return self.error("this statement is not recognised. Case files are never executed")

    def error(self, cause: str) -> FeedermarketError:
        line = self.peek().line
        return FeedermarketError(f"line {line}: {cause}\n  {self._lines[line - 1].strip()[:160]}")


def _without_block_comments(lines: list[str]) -> list[str]:
    kept, depth = [], 0
    for line in lines:
        depth += line.strip() == "%{"
        kept.append("" if depth else line)
        depth -= depth > 0 and line.strip() == "%}"
    return kept
