"""What a backtest is asked to do. These are the flow's parameters, as Prefect's UI shows them."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from feedermarket.solver.engines.registry import SolverName, entry
from feedermarket.tasks.cases.scenario import Prepared
from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.study.catalogue import BUILTIN, STUDY_FILE, find_study
from feedermarket.tasks.study.load import load_study
from feedermarket.tasks.study.model import Study
from feedermarket.tasks.study.scenario_name import scenario_name


class Request(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", use_attribute_docstrings=True)

    study: str
    """A study file, or the name of a built-in study."""
    workspace: Path
    """The folder that holds data/ and reports/."""
    start: date | None = None
    """The first local date. The default is the study's."""
    end: date | None = None
    """The last local date, included."""
    regions: list[str] = []
    """Regions that replace the study's, giving a scenario each."""
    data: list[Path] = []
    """Price and load files or folders, read as well as data/raw/."""
    solver: SolverName | None = None
    """The engine. The default suits each feeder."""
    name: str | None = None
    """The scenario's name. The default shows the study and its overrides."""
    settings: list[str] = []
    """Overrides of the study's keys, each as KEY=VALUE."""
    intervals_per_task: int | None = Field(None, ge=1)
    """How many intervals of one feeder a task clears."""
    workers: int | None = Field(None, ge=1)
    """How many tasks solve at once. The default is one per core."""
    dask: str | None = None
    """The address of a Dask scheduler whose workers do the solving."""
    download: bool = False
    """Fetch the publishers' files first."""
    force: bool = False
    """Clear again the days that are stored and unchanged."""
    report: bool = True
    """Write the HTML report."""

    @field_validator("solver")
    @classmethod
    def _known_solver(cls, name: SolverName | None) -> SolverName | None:
        if name is not None:
            entry(name)
        return name

    def located(self) -> "Request":
        """The request with absolute paths, which means the same in any process that runs it."""
        path = find_study(self.study)
        return self.model_copy(
            update={
                "study": self.study if path.is_relative_to(BUILTIN) else str(path.absolute()),
                "workspace": self.workspace.expanduser().absolute(),
                "regions": list({region.strip().lower(): region.strip() for region in self.regions}.values()),
                "data": [place.expanduser().absolute() for place in self.data],
            }
        )

    @property
    def title(self) -> str:
        """Such as `new-england isone/nema central`, for Prefect's UI."""
        path = Path(self.study)
        study = path.parent.name if path.name == STUDY_FILE else path.stem
        solver = [] if self.solver in (None, "pac") else [self.solver]
        words = [self.name, *self.regions] if self.name else [study, *self.regions, *solver, *self.settings]
        return " ".join(words)

    def scenarios(self) -> list[Prepared]:
        """Read and check the study and its feeders, once for each region."""
        return [self._prepare(region) for region in self.regions] or [self._prepare(None)]

    def home_study(self) -> Study | None:
        """The study before `regions` moved it. Its own files that name no region stay where they were."""
        if not self.regions:
            return None
        try:
            return load_study(self.study, settings=self.settings)
        except FeedermarketError:
            # A setting such as the exchange rate may fit only the new region.
            return load_study(self.study)

    def _prepare(self, region: str | None) -> Prepared:
        study = load_study(
            self.study, region=region, settings=self.settings, start=self.start, end=self.end, data=self.data
        )
        if self.name is None:
            name = scenario_name(study, region, self.solver or "pac", self.settings)
        elif not self.name.strip() or len(self.name) > 200 or not self.name.isprintable():
            raise FeedermarketError("--name must be one line of 1 to 200 characters.")
        else:
            several = len(self.regions) > 1
            name = scenario_name(study.model_copy(update={"name": self.name}), region if several else None)
        return Prepared.read(name, study, self.solver)


@contextmanager
def refusing_bad_fields() -> Iterator[None]:
    try:
        yield
    except ValidationError as error:
        faults = [f"{'.'.join(map(str, fault['loc']))}: {fault['msg']}" for fault in error.errors()]
        raise FeedermarketError("\n".join(faults).replace("Value error, ", "")) from None
