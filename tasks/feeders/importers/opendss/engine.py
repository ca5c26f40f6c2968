"""Builds a circuit in OpenDSS from a user's scripts, passing on only what cannot have side effects.

OpenDSS scripts can write files, load DLLs and start programs. So OpenDSS never sees one: each statement is
parsed here, and those that bear on the circuit are passed on with every name spelt out.
"""

import re
from contextlib import suppress
from pathlib import Path

import opendssdirect

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.feeders.importers.opendss import vocabulary
from feedermarket.tasks.feeders.importers.opendss.files import Files
from feedermarket.tasks.feeders.importers.opendss.model import Model
from feedermarket.tasks.feeders.importers.opendss.properties import Properties
from feedermarket.tasks.feeders.importers.opendss.script import Parameter, expand, joined, statements
from feedermarket.tasks.feeders.importers.opendss.snapshot import solve
from feedermarket.tasks.feeders.importers.outcome import Options

_MAX_FILES = 10_000
_REDEFINED = 266
_METERS = ("energymeter", "sensor")
_SAVE_IT = "Run it in OpenDSS, then `Save Circuit`, and import the Master.dss that it writes"


class Engine:
    def __init__(self, folder: Path, options: Options) -> None:
        self.dss = opendssdirect.NewContext()
        for allow in ("AllowEditor", "AllowForms", "AllowDOScmd", "AllowChangeDir"):
            getattr(self.dss.Basic, allow)(False)
        self.model = Model(self.dss, options)
        self._files = Files(folder, self.model, options.encoding)
        self._properties = Properties(self._files, self.model)
        names = self.dss.Executive
        self._commands = [names.Command(at + 1).lower() for at in range(names.NumCommands())]
        self._options = [names.Option(at + 1).lower() for at in range(names.NumOptions())]
        self._classes = [name.lower() for name in self.dss.Basic.Classes()]
        self._variables: dict[str, str] = {}
        self._element = ("", "")
        self._stale_meter = ""
        self._kept_three_phase = False
        self._open: list[Path] = []
        self._files_read = 0

    def run(self, path: Path) -> None:
        self._files_read += 1
        if path.resolve() in self._open or self._files_read > _MAX_FILES:
            raise FeedermarketError(f"{path.name} is redirected to without end")
        self._open.append(path.resolve())
        self._files.folder = path.parent
        for number, parameters in statements(self._files.script(path)):
            try:
                self._statement(parameters)
            except (opendssdirect.DSSException, FeedermarketError) as error:
                cause = " ".join(str(error).split())
                raise FeedermarketError(f"{path.name}, line {number}: {cause}") from None
        self._open.pop()

    def read_coordinates(self, path: Path, swapped: bool = False) -> None:
        self.dss.Text.Command("makebuslist")
        for _, parameters in statements(self._files.text.read(path)):
            cells = [cell for parameter in parameters for cell in parameter.bare.split(";")]
            with suppress(ValueError):
                name, x, y = cells[0], *map(float, cells[1:3])
                if self.dss.Circuit.SetActiveBus(name) >= 0:
                    self.dss.Bus.X(y if swapped else x)
                    self.dss.Bus.Y(x if swapped else y)

    def _statement(self, parameters: list[Parameter]) -> None:
        first, *rest = parameters
        command = None if first.name else expand(first.value, self._commands)
        rest = [Parameter(name, self._substituted(value)) for name, value in rest]
        match command:
            case None if first.name:
                element, _, name = first.name.rpartition(".")
                self._edit("edit", element, [Parameter(name, self._substituted(first.value)), *rest])
            case None:
                raise FeedermarketError(f"{first.value[:40]!r} is not an OpenDSS command")
            case "new" | "edit" | "batchedit" | "select" if rest:
                self._edit(command, rest[0].bare, rest[1:])
            case "more" | "m":
                self._edit("edit", "", rest)
            case "redirect" | "compile" if rest:
                folder = self._files.folder
                self.run(self._files.need(rest[0].bare, f"{rest[0].bare}.dss"))
                self._files.folder = folder if command == "redirect" else self._files.folder
            case "cd" if rest:
                self._files.change_folder(rest[0].bare, must_exist=True)
            case "buscoords" | "latlongcoords" if rest:
                self._coordinates(rest[0].bare, swapped=command == "latlongcoords")
            case "var":
                self._variables |= dict(rest)
            case "set" | "solve" | "solveall":
                self._set(rest)
                if command != "set":
                    # Only the last solution has to converge.
                    with suppress(opendssdirect.DSSException):
                        solve(self.model)
            case _:
                self._command(command, rest)

    def _command(self, command: str, parameters: list[Parameter]) -> None:
        if command in ("clear", "clearall"):
            self._send("clear", [])
            self._stale_meter = ""
            self._files.elements.clear()
            self._kept_three_phase = False
        elif command == "makeposseq" and self.model.options.phases:
            self._kept_three_phase = True
            self.model.note("Kept the three phases that MakePosSeq would make one")
        elif command in vocabulary.METERED or command == "estimate":
            if self._stale_meter and command != "interpolate":
                raise FeedermarketError(f"{command} needs the meters. Mend {self._stale_meter}")
            # Estimate is AllocateLoads and a report.
            self._send("allocateloads" if command == "estimate" else command, parameters)
        elif command in vocabulary.PASSED or command == "makeposseq":
            self._send(command, parameters)
        elif command in vocabulary.SKIPPED:
            self.model.note("Skipped commands that do not change the circuit", command)
        elif parameters or command in ("capacity", "distribute", "obfuscate", "newactor"):
            raise FeedermarketError(f"{command} is not supported. {_SAVE_IT}")
        else:
            raise FeedermarketError(f"{command} names nothing to work on")

    def _substituted(self, value: str) -> str:
        if not value.startswith("@"):
            return value
        name, *nodes = re.split(r"(?=[.^])", value, maxsplit=1)
        return self._variables.get(name.lower(), name) + "".join(nodes)

    def _coordinates(self, name: str, swapped: bool) -> None:
        if path := self._files.find(name):
            self.read_coordinates(path, swapped)
        else:
            self.model.note("Found no such file of coordinates", name)

    def _set(self, parameters: list[Parameter]) -> None:
        for parameter in parameters:
            match option := expand(parameter.name, self._options):
                case "datapath":
                    self._files.change_folder(parameter.bare, must_exist=False)
                case "type" | "class":
                    self._element = (parameter.bare.lower(), "")
                case "element" | "object":
                    self._edit("select", parameter.bare, [])
                case "mode":
                    self._mode(parameter.bare.lower())
                case "maxiterations" | "maxcontroliter":
                    pass
                case _ if option in vocabulary.OPTIONS:
                    self._send(
                        "set", [Parameter(str(option), self._properties.value(str(option), parameter))]
                    )
                case _:
                    named = option or parameter.name or parameter.value
                    self.model.note("Skipped options that do not change the circuit", named)

    def _mode(self, mode: str) -> None:
        if mode.startswith("a"):
            raise FeedermarketError(f"mode {mode} adds elements to the circuit. {_SAVE_IT}")
        if not mode.startswith("s"):
            self.model.note("Solved one snapshot at the stated loads, in place of these modes", mode)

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
        if command == "select" or kind == "monitor":
            return
        if self._kept_three_phase and kind not in _METERS:
            raise FeedermarketError(
                f"{target} is given for one phase, after MakePosSeq. Import without --phases"
            )
        safe = self._properties.safe(kind, target.lower(), parameters)
        try:
            self._define(command, target, safe)
        except opendssdirect.DSSException as error:
            # A meter changes no flow, so one that watches nothing matters only to the commands that use it.
            if kind not in _METERS:
                raise
            self._stale_meter = f"{target}: {error}"
            self.model.note("Left out meters that OpenDSS cannot place", target.lower())
            self._send(f'disable "{target}"', [])

    def _define(self, command: str, target: str, parameters: list[Parameter]) -> None:
        try:
            self._send(f'{command} "{target}"', parameters)
        except opendssdirect.DSSException as error:
            if error.args[0] != _REDEFINED:
                raise
            self.model.note("Elements that are defined twice have their later values", target.lower())
            self._send(f'edit "{target}"', parameters)

    def _send(self, head: str, parameters: list[Parameter]) -> None:
        self.dss.Text.Command(f"{head} {joined(parameters)}")
