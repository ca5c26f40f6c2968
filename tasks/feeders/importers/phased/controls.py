"""The rows of a circuit's regulator and capacitor controls."""

from collections.abc import Collection

from feedermarket.tasks.feeders.importers.network import Record
from feedermarket.tasks.feeders.importers.opendss.model import Model
from feedermarket.tasks.feeders.importers.phased.elements import active_ends

_WATCHES = {
    "voltage": "kv",
    "current": "ka",
    "kvar": "mvar",
    "powerfactor": "power_factor",
    "pf": "power_factor",
}
_PICKS = {"avg": "mean", "-1": "mean", "-2": "max", "-3": "min"}


def regulator_row(model: Model) -> Record:
    """Of the active RegControl."""
    dss, note = model.dss, model.note
    control, name = dss.RegControls, dss.CktElement.Name().lower()
    is_remote = bool(control.MonitoredBus())
    has_drop = not is_remote and bool(control.ForwardR() or control.ForwardX())
    row: Record = {
        "transformer": control.Transformer().lower(),
        "winding": float(control.Winding()),
        "tap_winding": float(control.TapWinding()) if control.TapWinding() != control.Winding() else None,
        "set_v": control.ForwardVreg(),
        "band_v": control.ForwardBand(),
        "pt_ratio": model.number("remoteptratio") if is_remote else control.PTRatio(),
        "ct_primary_a": control.CTPrimary() if has_drop else None,
        "r_v": control.ForwardR() if has_drop else None,
        "x_v": control.ForwardX() if has_drop else None,
        "limit_v": None if is_remote else control.VoltageLimit() or None,
        "phase": None if is_remote else _phase(model, "ptphase"),
        "most_steps": float(control.MaxTapChange()),
        "delay_s": control.Delay(),
    }
    if control.IsReversible() or model.text("cogen") == "yes":
        note("Reversible regulators keep their forward settings when power flows back", name)
    if model.number("ldc_z"):
        note("Left out line-drop compensation by LDC_Z. Give r_v and x_v in regulators.csv", name)
    if is_remote and control.VoltageLimit():
        note("Left out the Vlimit of regulators that watch a remote bus", name)
    watched = active_ends(dss)[0] if is_remote else []

    unit = dss.Transformers
    unit.Name(control.Transformer())
    unit.Wdg(control.Winding())
    if watched:
        row |= {"bus": watched[0][0], "nodes": f"{watched[0][1]} {watched[1][1] if unit.IsDelta() else 0}"}
    unit.Wdg(control.TapWinding())
    return row | {
        "tap_min": unit.MinTap(),
        "tap_max": unit.MaxTap(),
        "steps": float(unit.NumTaps()),
    }


def capacitor_control_row(model: Model, elements: Collection[str]) -> Record | None:
    """Of the active CapControl. None if it follows something else than the network."""
    dss, note = model.dss, model.note
    control, name = dss.CapControls, dss.CktElement.Name().lower()
    watches, element = _WATCHES.get(model.text("type")), control.MonitoredObj().lower()
    if watches is None:
        note("Capacitors that follow a clock or a signal are fixed as OpenDSS solved them", name)
        return None
    if element not in elements:
        note("Capacitors whose control watches no line or transformer in service are fixed", name)
        return None
    kv_per_v = control.PTRatio() / 1000
    unit = {"kv": kv_per_v, "ka": control.CTRatio() / 1000, "mvar": 1e-3, "power_factor": 1.0}[watches]
    on, off = control.ONSetting() * unit, control.OFFSetting() * unit
    overrides = control.UseVoltOverride() and watches != "kv"
    if overrides and model.text("vbus"):
        note("Voltage overrides read the watched element's bus, and not their VBus", name)
    row: Record = {
        "capacitor": control.Capacitor().lower(),
        "watches": watches,
        "on_at": on,
        "off_at": off,
        "element": element,
        "end": float(control.MonitoredTerm()),
        "phase": _phase(model, "ctphase" if watches == "ka" else "ptphase"),
        "on_below_kv": control.Vmin() * kv_per_v if overrides else None,
        "off_above_kv": control.Vmax() * kv_per_v if overrides else None,
        "on_delay_s": control.Delay(),
        "off_delay_s": control.DelayOff(),
        "dead_time_s": model.number("deadtime"),
    }
    if watches == "power_factor":
        share = model.number("pctminkvar") / 100
        dss.Capacitors.Name(control.Capacitor())
        row["least_mvar"] = share * dss.Capacitors.kvar() / 1000
    return row


def _phase(model: Model, name: str) -> str | None:
    word = model.text(name)
    return None if word == "1" else _PICKS.get(word, word)
