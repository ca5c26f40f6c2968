"""The name of a report's folder, safe on every file system and never shared by two reports."""

import hashlib
import json
import re
import unicodedata
from collections.abc import Iterable, Sequence

_UNSAFE = re.compile(r"[^\w .,=+@()\[\]-]")
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\..*)?", re.IGNORECASE)
_MAX_BYTES = 200


def scenario_folder(name: str, stored_names: Iterable[str]) -> str:
    """The name itself where it is safe. Otherwise a tag follows a `~`, which no safe name holds."""
    # macOS and Windows take names that differ only in case or in Unicode form for the same folder.
    has_twin = any(other != name and _folded(other) == _folded(name) for other in stored_names)
    if name and name == _readable(name) and not has_twin:
        return name
    return _tagged(name, [name])


def comparison_folder(names: Sequence[str]) -> str:
    return _tagged("-vs-".join(names)[:80], names)


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold()


def _readable(name: str) -> str:
    text = _UNSAFE.sub("-", name).encode()[:_MAX_BYTES].decode(errors="ignore")
    text = text.lstrip(". -").rstrip(". ")
    return f"_{text}" if _WINDOWS_DEVICE.fullmatch(text) else text


def _tagged(label: str, names: Sequence[str]) -> str:
    tag = hashlib.sha256(json.dumps(list(names)).encode()).hexdigest()[:12]
    return f"{_readable(label) or 'scenario'}~{tag}"
