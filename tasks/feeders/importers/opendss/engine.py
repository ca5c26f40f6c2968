"""Builds a circuit in OpenDSS from a user's scripts, passing on only what cannot have side effects.

OpenDSS scripts can write files, load DLLs and start programs. So OpenDSS never sees one: each statement is
parsed here, and those that describe the circuit are passed on with every name spelt out.
"""

import re
from contextlib import suppress
from pathlib import Path

import opendssdirect

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.feeders.importers.network import Network
from feedermarket.tasks.feeders.importers.opendss.script import Parameter, expand, split, statements
from feedermarket.tasks.feeders.rows import find_file

_PASSED = {"clear", "calcvoltagebases", "setkvbase", "makebuslist", "reprocessbuses", "setbusxy"}
_PASSED |= {"open", "close", "enable", "disable", "setloadandgenkv", "reconductor", "makeposseq"}
# These change the circuit through meters or scripts of their own, so skipping one would give another circuit.
_REFUSED = {"reduce", "remove", "rephase", "allocateloads", "estimate", "distribute"}
_OPTIONS = {"voltagebases", "defaultbasefrequency", "basefrequency", "earthmodel", "longlinecorrection"}
_OPTIONS |= {"controlmode", "tolerance", "algorithm", "cktmodel", "allocationfactors", "cfactors"}
_RECORDERS = {"monitor", "energymeter", "sensor"}
_UNSAFE = {"debugtrace", "usermodel", "userdata", "shaftmodel", "shaftdata", "dynadll", "dynadata"}
_ITERATIONS = "set maxiterations=200 maxcontroliter=200"
_MAX_FILES = 10_000


class Engine:
    def __init__(self, network: Network) -> None:
        self.network = network
        self.dss, self._scratch = opendssdirect.NewContext(), opendssdirect.NewContext()
        for allow in ("AllowEditor", "AllowForms", "AllowDOScmd", "AllowChangeDir"):
            getattr(self.dss.Basic, allow)(False)
        self._scratch.Text.Command("new circuit.scratch")
        names = self.dss.Executive
        self._commands = [names.Command(at + 1).lower() for at in range(names.NumCommands())]
        self._options = [names.Option(at + 1).lower() for at in range(names.NumOptions())]
        self._classes = [name.lower() for name in self.dss.Basic.Classes()]
        self._properties: dict[str, list[str]] = {}
        self._variables: dict[str, str] = {}
        self._element = ("", "")
        self._folder = Path()
        self._open: list[Path] = []
        self._files_read = 0

    def run(self, path: Path) -> None:
        self._files_read += 1
        if path.resolve() in self._open or self._files_read > _MAX_FILES:
            raise FeedermarketError(f"{path.name} is redirected to without end")
        self._open.append(path.resolve())
        self._folder = path.parent
        for number, parameters in statements(path):
            try:
                self._statement(parameters)
            except (opendssdirect.DSSException, FeedermarketError) as error:
                cause = " ".join(str(error).split())
                raise FeedermarketError(f"{path.name}, line {number}: {cause}") from None
        self._open.pop()

    def solve(self) -> None:
        self.dss.Text.Command(_ITERATIONS)
        self.dss.Text.Command("solve")

    def read_coordinates(self, path: Path, swapped: bool = False) -> None:
        self.dss.Text.Command("makebuslist")
        for _, parameters in statements(path):
            cells = [cell for parameter in parameters for cell in parameter.bare.split(";")]
            with suppress(ValueError):
                name, x, y = cells[0], *map(float, cells[1:3])
                if self.dss.Circuit.SetActiveBus(name) >= 0:
                    self.dss.Bus.X(y if swapped else x)
                    self.dss.Bus.Y(x if swapped else y)

    def _statement(self, parameters: list[Parameter]) -> None:
        first, *rest = (
            Parameter(name, self._variables.get(value.lower(), value)) for name, value in parameters
        )
        if first.name:
            element, _, name = first.name.rpartition(".")
            self._edit("edit", element, [Parameter(name, first.value), *rest])
            return
        match command := expand(first.value, self._commands):
            case None:
                raise FeedermarketError(f"{first.value[:40]!r} is not an OpenDSS command")
            case "new" | "edit" | "batchedit" | "select" if rest:
                self._edit(command, rest[0].bare, rest[1:])
            case "more" | "m":
                self._edit("edit", "", rest)
            case "redirect" | "compile" if rest:
                folder = self._folder
                self.run(self._file(rest[0].bare, f"{rest[0].bare}.dss"))
                self._folder = folder if command == "redirect" else self._folder
            case "buscoords" | "latlongcoords" if rest:
                self._coordinates(rest[0].bare, swapped=command == "latlongcoords")
            case "var":
                self._variables |= dict(rest)
            case "set" | "solve":
                self._set(rest)
                if command == "solve":
                    # Only the last solution has to converge.
                    with suppress(opendssdirect.DSSException):
                        self.solve()
            case _ if command in _REFUSED:
                raise FeedermarketError(f"{command} is not supported. Run it in OpenDSS and save the circuit")
            case _ if command in _PASSED:
                self._send(command, rest)
            case _:
                self.network.note("Skipped commands that do not describe the circuit", str(command))

    def _coordinates(self, name: str, swapped: bool) -> None:
        if path := find_file(self._folder, name):
            self.read_coordinates(path, swapped)
        else:
            self.network.note("Found no such file of coordinates", name)

    def _set(self, parameters: list[Parameter]) -> None:
        for name, value in parameters:
            if (option := expand(name, self._options)) in _OPTIONS:
                self._send("set", [Parameter(str(option), value)])
            elif option not in ("maxiterations", "maxcontroliter"):
                self.network.note(
                    "Skipped options: the model is solved once, at its stated loads", option or name
                )

    def _edit(self, command: str, element: str, parameters: list[Parameter]) -> None:
        if element:
            kind, dot, name = element.partition(".")
            self._element = (kind.lower(), name) if dot else (self._element[0], kind)
        kind, name = self._element
        target = f"{kind}.{name}"
        if kind == "circuit":
            self._element = kind, name = "vsource", "source"
        if kind not in self._classes or '"' in name:
            raise FeedermarketError(f"{target[:60]!r} is not an OpenDSS element")
        if kind in _RECORDERS:
            if command == "new":
                self.network.note("Left out meters and monitors", target)
        elif command != "select":
            self._send(f'{command} "{target}"', self._safe(kind, parameters))

    def _safe(self, kind: str, parameters: list[Parameter]) -> list[Parameter]:
        names = self._property_names(kind)
        safe, position = [], -1
        for parameter in parameters:
            name = expand(parameter.name, names) if parameter.name else "".join(names[position + 1 :][:1])
            if not name:
                raise FeedermarketError(f"a {kind} has no property {parameter.name or parameter.value!r}")
            position = names.index(name)
            saves = name == "action" and kind.endswith("shape") and parameter.bare[:1] not in ("n", "N")
            if name in _UNSAFE or saves:
                self.network.note("Skipped properties that write files or load programs", f"{kind}.{name}")
            else:
                safe.append(Parameter(name, self._with_full_path(name, parameter)))
        return safe

    def _with_full_path(self, name: str, parameter: Parameter) -> str:
        if name.endswith("file"):
            return f'"{self._file(parameter.bare).resolve()}"'
        if not re.match(r"(?i)\s*(sng|dbl)?file\s*=", parameter.bare):
            return parameter.value
        file, *rest = split(parameter.bare)
        return f'{{{file.name}="{self._file(file.bare).resolve()}" {_joined(rest)}}}'

    def _property_names(self, kind: str) -> list[str]:
        if kind not in self._properties:
            # A control with nothing to control complains, but still lists its properties.
            with suppress(opendssdirect.DSSException):
                self._scratch.Text.Command(f"new {kind}.scratch")
            self._properties[kind] = [name.lower() for name in self._scratch.Element.AllPropertyNames()]
        return self._properties[kind]

    def _file(self, *names: str) -> Path:
        for name in names:
            if path := find_file(self._folder, name):
                return path
        raise FeedermarketError(f"{names[0]} is not in {self._folder}")

    def _send(self, head: str, parameters: list[Parameter]) -> None:
        self.dss.Text.Command(f"{head} {_joined(parameters)}")


def _joined(parameters: list[Parameter]) -> str:
    return " ".join(f"{name}={value or '()'}" if name else value for name, value in parameters)
