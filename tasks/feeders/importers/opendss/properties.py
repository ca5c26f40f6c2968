"""Spells out an element's properties, without those that would write a file or load a program."""

import re
from contextlib import suppress

import opendssdirect

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.feeders.importers.opendss import vocabulary
from feedermarket.tasks.feeders.importers.opendss.files import Files
from feedermarket.tasks.feeders.importers.opendss.model import DEFAULT_AMPS
from feedermarket.tasks.feeders.importers.opendss.script import Parameter, expand, joined, split
from feedermarket.tasks.feeders.importers.outcome import Notes


class Properties:
    def __init__(self, files: Files, notes: Notes) -> None:
        self._files, self._notes = files, notes
        self._scratch = opendssdirect.NewContext()
        self._scratch.Text.Command("new circuit.scratch")
        self._names: dict[str, list[str]] = {}

    def safe(self, kind: str, element: str, parameters: list[Parameter]) -> list[Parameter]:
        names = self._names_of(kind)
        safe, position = [], -1
        for parameter in parameters:
            given = vocabulary.RENAMED.get(parameter.name, parameter.name)
            name = expand(given, names) if given else "".join(names[position + 1 :][:1])
            if not name:
                raise FeedermarketError(f"a {kind} has no property {parameter.name or parameter.value!r}")
            position = names.index(name)
            actions = vocabulary.SAFE_ACTIONS.get(kind) if name == "action" else None
            if name in vocabulary.PROGRAMS:
                if parameter.bare.lower() not in ("", "none"):
                    self._notes.warn(
                        "Programs that model an element were not loaded, in OpenDSS either", element
                    )
            elif name in vocabulary.UNSAFE or (
                actions is not None and parameter.bare[:1].lower() not in [*actions]
            ):
                self._notes.note("Skipped properties that write files or feed programs", f"{kind}.{name}")
            else:
                safe.append(Parameter(name, self.value(name, parameter)))
        return safe

    def value(self, name: str, parameter: Parameter) -> str:
        """With the full path of any file that it names."""
        if name.endswith("file"):
            return f'"{self._files.need(parameter.bare).resolve()}"'
        if re.match(r"(?i)\s*(sng|dbl)?file\s*=", parameter.bare):
            file, *rest = split(parameter.bare)
            return f'{{{file.name}="{self._files.need(file.bare).resolve()}" {joined(rest)}}}'
        if name in vocabulary.SIZES and _number(parameter.bare) > vocabulary.SIZES[name]:
            raise FeedermarketError(
                f"{name} is {parameter.bare}, and the limit is {vocabulary.SIZES[name]:,}"
            )
        if name == "normamps" and _number(parameter.bare) == DEFAULT_AMPS:
            # A stated rating must differ from the default, also after codes and `like` copy it.
            return str(DEFAULT_AMPS + 1e-9)
        return parameter.value

    def _names_of(self, kind: str) -> list[str]:
        if kind not in self._names:
            # A control with nothing to control complains, but still lists its properties.
            with suppress(opendssdirect.DSSException):
                self._scratch.Text.Command(f"new {kind}.scratch")
            self._names[kind] = [name.lower() for name in self._scratch.Element.AllPropertyNames()]
        return self._names[kind]


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return 0.0
