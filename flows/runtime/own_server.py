"""Whether the user has named a Prefect server. Loading Prefect to ask takes longer than some runs do."""

import os
import sys
from contextlib import suppress
from pathlib import Path

from feedermarket.flows.runtime.guest import import_prefect


def server_is_named() -> bool:
    if "prefect" not in sys.modules and not _may_be_named():
        return False
    import_prefect()
    from prefect.settings import get_current_settings

    return bool(get_current_settings().api.url)


def _may_be_named() -> bool:
    """Looks where Prefect would."""
    if os.environ.get("PREFECT_API_URL") or Path("prefect.toml").exists():
        return True
    home = Path(os.environ.get("PREFECT_HOME", "~/.prefect"))
    profiles = Path(os.environ.get("PREFECT_PROFILES_PATH", home / "profiles.toml")).expanduser()
    for path in (profiles, Path(".env"), Path("pyproject.toml")):
        with suppress(OSError):
            text = path.read_bytes().lower()
            if b"prefect_api_url" in text or b"[tool.prefect" in text:
                return True
    return False
