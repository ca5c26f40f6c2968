"""Splits OpenDSS scripts into statements."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

COMMENTS = rb"(?:!|//)[^\r\n]*|(?ms:^[ \t]*/\*.*?(?:\*/|\Z))"
_PAIRS = ('""', "''", "()", "[]", "{}")
_QUOTED = "|".join(rf"\{opener}[^\{closer}]*\{closer}?" for opener, closer in map(tuple, _PAIRS))
_WORD = r"(?:(?!//)[^\s,=!])+"
_PARAMETER = re.compile(rf"[\s,]*(?:(?![\"'(\[{{])({_WORD})\s*=\s*)?({_QUOTED}|{_WORD}|)")


class Parameter(NamedTuple):
    name: str
    """In lower case, and empty where the value goes by its position."""
    value: str
    """With its quotes or brackets, which tell OpenDSS to read it as an array or a sum."""

    @property
    def bare(self) -> str:
        closer = _closer(self.value)
        return self.value[1:].removesuffix(closer) if closer else self.value


def statements(text: str) -> Iterator[tuple[int, list[Parameter]]]:
    """Each line that is not a comment, with its number."""
    in_comment = False
    for number, line in enumerate(text.split("\n"), 1):
        line = line.strip()
        if in_comment or line.startswith("/*"):
            in_comment = "*/" not in line
        elif parameters := split(re.sub(r"^~", "more ", line)):
            yield number, parameters


def split(text: str) -> list[Parameter]:
    parameters, at = [], 0
    while (match := _PARAMETER.match(text, at)) and (match[1] or match[2]):
        value, closer = match[2], _closer(match[2])
        unclosed = closer and not value[1:].endswith(closer)
        parameters.append(Parameter((match[1] or "").lower(), value + closer if unclosed else value))
        at = match.end()
    return parameters


def joined(parameters: Sequence[Parameter]) -> str:
    return " ".join(f"{name}={value or '()'}" if name else value for name, value in parameters)


def expand(word: str, names: Sequence[str]) -> str | None:
    """The name that a word stands for. OpenDSS takes the first one that begins with it."""
    word = word.lower()
    return word if word in names else next((name for name in names if word and name.startswith(word)), None)


def _closer(value: str) -> str:
    return next((pair[1] for pair in _PAIRS if value.startswith(pair[0])), "")
