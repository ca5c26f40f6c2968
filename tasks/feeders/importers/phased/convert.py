"""The job that runs beside OpenDSS: a model's three-phase tables, and its own power flows to check them."""

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.feeders.importers.opendss import resources
from feedermarket.tasks.feeders.importers.opendss.model import Model, to_complex
from feedermarket.tasks.feeders.importers.opendss.positions import Positions
from feedermarket.tasks.feeders.importers.outcome import Notes
from feedermarket.tasks.feeders.importers.phased.mending import mend
from feedermarket.tasks.feeders.importers.phased.network import NetworkTables
from feedermarket.tasks.feeders.importers.phased.placing import Resource, place
from feedermarket.tasks.feeders.importers.phased.result import Converted, Reference

_CONSTANT_POWER = "model=1 vminpu=0.2 vmaxpu=5"
_DISABLED = "Left out disabled elements"


def convert(model: Model) -> Converted:
    if model.positive_sequence:
        raise FeedermarketError("it is a positive-sequence model, with no phases to keep. Leave out --phases")
    kinds = {"loads": resources.loads, "generators": resources.generators, "batteries": resources.batteries}
    found = [Resource.active(model, table, row) for table, rows in kinds.items() for row in rows(model)]
    resources.note_left_out(model)
    as_written = _reference(model, found)
    constant_power = _reference(model, found) if _solve_at_constant_power(model, found) else None
    network = NetworkTables(model, as_written.positions)
    tables = network.read()
    buses = {row["bus"] for row in tables["buses"]}
    tables["lines"] += [each.grounding for each in found if each.grounding and each.row["bus"] in buses]
    place(found, tables, mend(network), model.note)
    ties = {f"line.{row['line']}" for row in tables["lines"]}
    if disabled := [name for name in model.notes.pop(_DISABLED, []) if name not in ties]:
        model.note(_DISABLED, *disabled)
    notes = Notes(notes=model.notes, warnings=model.warnings)
    return Converted({"loads": [], **tables}, notes, model.series, as_written, constant_power)


def _solve_at_constant_power(model: Model, found: list[Resource]) -> bool:
    """With the controls held where the model's own solution left them, and batteries at rest."""
    dss, kept = model.dss, {each.element for each in found if each.table != "batteries"}
    more, others = dss.Circuit.FirstPCElement(), []
    while more:
        if (name := dss.CktElement.Name().lower()) not in kept and not name.startswith("vsource."):
            others.append(name)
        more = dss.Circuit.NextPCElement()
    for name in others:
        dss.Circuit.Disable(name)
    for kind in {name.partition(".")[0] for name in kept}:
        dss.Text.Command(f"batchedit {kind}..* {_CONSTANT_POWER}" + " vlowpu=0.1" * (kind == "load"))
    dss.Text.Command("set tolerance=1e-7 maxiterations=500")
    try:
        dss.Solution.SolveNoControl()
    except dss.DSSException:
        return False
    return bool(dss.Solution.Converged())


def _reference(model: Model, found: list[Resource]) -> Reference:
    dss = model.dss

    def drawn_mva(resource: Resource) -> complex:
        dss.Circuit.SetActiveElement(resource.element)
        return model.drawn_mva() if dss.CktElement.Enabled() else 0j

    node_kv = to_complex(dss.Circuit.AllBusVolts()) / 1000
    import_mva = -sum((model.drawn_mva() for _ in model.each(dss.Vsources)), 0j)
    return Reference(
        import_mva=import_mva,
        load_mw=sum(drawn_mva(each).real for each in found if each.table == "loads"),
        output_mva={each.element: -drawn_mva(each) for each in found if each.table == "generators"},
        node_kv=dict(zip(dss.Circuit.AllNodeNames(), node_kv.tolist(), strict=True)),
        losses_mw=import_mva.real - sum(drawn_mva(each).real for each in found),
        positions=Positions.read(dss),
    )
