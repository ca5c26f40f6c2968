"""The built-in studies, and how a study's name or path finds its file."""

from pathlib import Path

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.reading.spelling import did_you_mean

DEFAULT_STUDY = "new-england"
STUDY_FILE = "study.toml"
# Resolved, as the paths that it is compared with are: an editable install reaches this file by a link.
BUILTIN = Path(__file__).resolve().parent / "builtin"


def builtin_names() -> list[str]:
    return sorted(path.parent.name for path in BUILTIN.glob(f"*/{STUDY_FILE}"))


def find_study(source: str | Path) -> Path:
    """A file, a built-in name, or a folder that holds study.toml."""
    path, names = Path(source).expanduser(), builtin_names()
    if path.is_file():
        return path
    if source in names:
        if (path / STUDY_FILE).is_file():
            raise FeedermarketError(
                f"{source} is both a built-in study and a folder here. For your own, name its file: "
                f"{path / STUDY_FILE}. For the built-in one, rename the folder."
            )
        return BUILTIN / source / STUDY_FILE
    if (path / STUDY_FILE).is_file():
        return path / STUDY_FILE
    raise FeedermarketError(
        f"{source} is neither a study file nor a built-in study ({', '.join(names)})."
        + did_you_mean(str(source), names)
    )
