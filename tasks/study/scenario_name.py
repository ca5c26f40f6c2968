"""The default name of a scenario: its study and what was overridden."""

import hashlib
import re
from collections.abc import Sequence

from feedermarket.tasks.study.model import Study
from feedermarket.tasks.study.overrides import parse_settings

# These choose days or files of one scenario, or are the name already.
_UNSHOWN = {"name", "start", "end", "data"}
_LONGEST = 120


def scenario_name(
    study: Study, region: str | None = None, solver: str = "pac", settings: Sequence[str] = ()
) -> str:
    """Such as `new-england+isone-nema+central+market.export=none`. The order of --set does not matter."""
    parts = []
    if region is not None:
        parts.append(region.lower().replace("/", "-"))
    if solver != "pac":
        parts.append(solver)
    parts += sorted(
        f"{key}={text}" for key, text in parse_settings(settings).items() if key.lower() not in _UNSHOWN
    )
    shown = "".join(f"+{part}" for part in parts)
    safe = re.sub(r"[^\w.=+-]+", "-", shown)[:_LONGEST]
    if safe != shown:
        # Two overrides that differ only in what was cut must not share a scenario.
        safe += "+" + hashlib.sha256(shown.encode()).hexdigest()[:6]
    return study.name + safe
