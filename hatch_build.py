"""Build hook for editable installs: `flows/`, `tasks/` and `solver/` become parts of `src/feedermarket/`.

A wheel gets copies of the three. An editable install gets links, which Python, mypy and editors all follow,
so a new module needs no reinstall.
"""

import sys
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

FOLDERS = ("flows", "tasks", "solver")


class LinkFolders(BuildHookInterface[Any]):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version != "editable":
            return
        for name in FOLDERS:
            link = Path(self.root, "src", "feedermarket", name)
            if link.exists():
                continue
            if sys.platform == "win32":
                # A symbolic link needs a privilege there, and a junction does not.
                import _winapi

                _winapi.CreateJunction(str(Path(self.root, name)), str(link))
            else:
                link.symlink_to(Path("..", "..", name), target_is_directory=True)
