"""Solves a circuit once, with its regulators and capacitors acting and its protection holding."""

import opendssdirect

from feedermarket.tasks.feeders.importers.opendss.model import Model

_ITERATIONS = "set maxiterations=200 maxcontroliter=200"
_CONTROLS_HUNT = 485
_STATIC, _OFF = 0, -1


def solve(model: Model) -> None:
    """A market keeps lines within their ratings, so a fuse that blows here must cut nobody off."""
    dss = model.dss
    if not dss.Basic.NumCircuits():
        return
    dss.Text.Command(_ITERATIONS)
    for fault in _enabled(model, "fault"):
        dss.Text.Command(f'disable "{fault}"')
        model.warn("Took faults off the circuit, in OpenDSS's solution too", fault)
    guarded = _guarded(model)
    while True:
        closed = {element: _closed(model, element) for element in guarded}
        _solve_with_controls(model)
        tripped = {
            element: lost for element in guarded if (lost := closed[element] - _closed(model, element))
        }
        if not tripped:
            return
        for element, conductors in tripped.items():
            for device in guarded.pop(element):
                dss.Text.Command(f'disable "{device}"')
                model.note(
                    "Kept closed the fuses, relays and reclosers that open at the model's load", device
                )
            dss.Circuit.SetActiveElement(element)
            for conductor in conductors:
                dss.CktElement.Close(*conductor)


def _solve_with_controls(model: Model) -> None:
    solution = model.dss.Solution
    # Controls that wait for time to pass would never act in a snapshot.
    mode = _OFF if solution.ControlMode() == _OFF else _STATIC
    solution.ControlMode(mode)
    try:
        model.dss.Text.Command("solve")
    except opendssdirect.DSSException as error:
        if error.args[0] != _CONTROLS_HUNT:
            raise
        model.warn("The model's controls never come to rest in OpenDSS. They were stopped after 200 moves")
        solution.ControlMode(_OFF)
        model.dss.Text.Command("solve")
        solution.ControlMode(mode)


def _enabled(model: Model, kind: str) -> list[str]:
    model.dss.Circuit.SetActiveClass(kind)
    return [name for name in model.each(model.dss.ActiveClass) if model.dss.CktElement.Enabled()]


def _guarded(model: Model) -> dict[str, list[str]]:
    """Each element that protection can open, with the devices that do so."""
    guarded: dict[str, list[str]] = {}
    for kind in ("fuse", "relay", "recloser"):
        for device in _enabled(model, kind):
            model.dss.Circuit.SetActiveElement(device)
            if element := model.text("switchedobj") or model.text("monitoredobj"):
                guarded.setdefault(element, []).append(device)
    return guarded


def _closed(model: Model, name: str) -> set[tuple[int, int]]:
    model.dss.Circuit.SetActiveElement(name)
    element = model.dss.CktElement
    terminals, conductors = range(1, element.NumTerminals() + 1), range(1, element.NumConductors() + 1)
    return {(end, each) for end in terminals for each in conductors if not element.IsOpen(end, each)}
