"""A site file with its `[simulation]` section, and the built-in sites."""

import datetime
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from edge_aggregator.documents import InputError, Section, read_toml, validate
from edge_aggregator.live import PowerSchedule
from edge_aggregator.schema import DAY_S, MAX_KW, Flag, Number, Whole
from edge_aggregator.series_source import SeriesFile
from edge_aggregator.site import MarketSettings, Site
from sim_plant.columns import period_columns

MAX_HOUSES = 250_000
MAX_DAYS = 366

_BUILT_IN = Path(__file__).parent / "sites"

Pace = Literal["quick", "slow", "mixed"]
Season = Literal["cooling", "heating"]
Count = Annotated[Whole, Field(ge=0, le=MAX_HOUSES)]
Share = Annotated[Number, Field(ge=0, le=2)]
GuardTime = Annotated[Whole, Field(ge=1, le=3600)]


class Homes(Section):
    """The houses behind one aggregator's meter."""

    participating: Count = 0
    other: Count = 0


class Event(Section):
    """A stretch of the first reported day."""

    start: datetime.time
    minutes: Annotated[Whole, Field(ge=1)]

    @model_validator(mode="after")
    def _within_the_day(self) -> Self:
        if self.start.tzinfo is not None:
            raise ValueError("start must be a time of day with no zone, such as 14:00:00")
        if self.end_s > DAY_S:
            raise ValueError("it must end by midnight")
        return self

    @property
    def start_s(self) -> int:
        return 3600 * self.start.hour + 60 * self.start.minute + self.start.second

    @property
    def end_s(self) -> int:
        return self.start_s + 60 * self.minutes

    def periods(self, period_s: int, first: int = 0) -> slice:
        """Return its own, where the first reported one has the number `first`."""
        return slice(first + self.start_s // period_s, first + self.end_s // period_s)


class Curtailment(Event):
    kind: Literal["curtailment"]
    reference_share: Share


class Outage(Event):
    kind: Literal["outage"]


class GeneratorLoss(Event):
    """It trips just after that period has cleared, with no warning."""

    kind: Literal["generator_loss"]
    agent: str


AnyEvent = Curtailment | Outage | GeneratorLoss


class Feeder(Section):
    """An OpenDSS `file`, or else the IEEE 123-node feeder. `buses` says where agents are."""

    file: Annotated[str, Field(min_length=1, max_length=1000)] | None = None
    buses: dict[str, Annotated[str, Field(min_length=1, max_length=200)] | Whole] = Field(
        default_factory=dict
    )


class PowerFile(SeriesFile):
    scale: Annotated[Number, Field(gt=0, le=MAX_KW)] = 1.0


class Reference(PowerFile):
    """A file or a schedule, in place of a share of the base case; less any signal."""

    schedule: PowerSchedule = ()
    signal: SeriesFile | None = None
    signal_kw: Annotated[Number, Field(gt=0, le=MAX_KW)] | None = None

    @model_validator(mode="after")
    def _parts_fit(self) -> Self:
        if self.file and self.schedule:
            raise ValueError("give a file or a schedule, not both")
        if (self.signal or self.signal_kw) and not (self.signal and self.signal.file):
            raise ValueError("a signal needs signal.file")
        return self


class Simulation(Section):
    season: Season = "cooling"
    weather: SeriesFile = SeriesFile()
    date: Annotated[str, Field(max_length=20)] | None = None
    days: Annotated[Whole, Field(ge=1, le=MAX_DAYS)] = 1
    model: Annotated[str, Field(min_length=1, max_length=1000)] | None = None
    reference: Reference = Reference()
    seed: Annotated[Whole, Field(ge=0)] = 1
    warm_up_days: Annotated[Whole, Field(ge=0, le=2)] = 1
    market: Flag = True
    reference_share: Share = 0.7
    pace: Pace = "quick"
    identical: Flag = False
    plant: Literal["builtin", "gridlabd"] = "builtin"
    feeder: Feeder | None = None
    cloud_share: Annotated[Number, Field(ge=0, le=0.8)] = 0.0
    pv: dict[str, PowerFile] = Field(default_factory=dict)
    min_run_s: GuardTime = 180
    min_rest_s: GuardTime = 300
    homes: dict[str, Homes]
    events: Annotated[
        tuple[Annotated[AnyEvent, Field(discriminator="kind")], ...],
        Field(max_length=100),
    ] = ()

    @property
    def extras(self) -> list[str]:
        """What must be installed to run it."""
        return ["sim", *["feeder"] * bool(self.feeder), *["gridlabd"] * (self.plant == "gridlabd")]

    @property
    def houses(self) -> int:
        return sum(homes.participating + homes.other for homes in self.homes.values())


class Scenario(Site):
    simulation: Simulation

    @model_validator(mode="after")
    def _can_be_simulated(self) -> Self:
        simulation, period_s = self.simulation, self.market.period_s
        unknown = sorted(simulation.homes.keys() - {agent.name for agent in self.aggregators})
        if unknown:
            raise ValueError(f"simulation.homes names {unknown[0]!r}, which is not an aggregator")
        if not 1 <= simulation.houses <= MAX_HOUSES:
            raise ValueError(f"simulation.homes must add up to between 1 and {MAX_HOUSES:,} houses")
        curtails = any(isinstance(event, Curtailment) for event in simulation.events)
        if self.price_source and (curtails or simulation.reference != Reference()):
            raise ValueError("a site with a tariff or a grid agent follows no reference")
        for index, event in enumerate(simulation.events):
            if event.start_s % period_s or event.end_s % period_s:
                raise ValueError(
                    f"simulation.events[{index}] must start and end with a period of {period_s} s"
                )
            generators = [agent.name for agent in self.generators]
            if isinstance(event, GeneratorLoss) and event.agent not in generators:
                raise ValueError(f"simulation.events[{index}]: {event.agent!r} is not a generator")
        site_wide = [event for event in simulation.events if not isinstance(event, GeneratorLoss)]
        for earlier, later in pairwise(sorted(site_wide, key=lambda event: event.start_s)):
            if later.start_s < earlier.end_s:
                raise ValueError(f"simulation.events at {earlier.start} and {later.start} overlap")
        columns = period_columns(self)
        repeated = next((column for column in columns if columns.count(column) > 1), None)
        if repeated:
            raise ValueError(f"two results would be called {repeated!r}; rename the agent")
        return self

    @model_validator(mode="after")
    def _places_its_own_agents(self) -> Self:
        simulation = self.simulation
        for name, source in simulation.pv.items():
            if name not in [agent.name for agent in self.pv_arrays] or not source.file:
                raise ValueError(f"simulation.pv.{name[:40]} must be a PV agent, and give a file")
        if not simulation.feeder:
            return self
        buses = simulation.feeder.buses
        if strangers := sorted(buses.keys() - self.roster):
            raise ValueError(f"simulation.feeder.buses names {strangers[0]!r}, which is no agent")
        roots = [str(buses.get(agent.name, "")).lower() for agent in self.aggregators]
        if "" not in roots or len(set(roots)) < len(roots):
            raise ValueError(
                "simulation.feeder.buses must give each aggregator a bus of its own, "
                "but for one that meters the rest"
            )
        return self

    @property
    def homes(self) -> list[Homes]:
        """Each aggregator's houses, in the agents' order."""
        return [self.simulation.homes.get(agent.name, Homes()) for agent in self.aggregators]


def built_in_names() -> list[str]:
    return sorted(path.stem for path in _BUILT_IN.glob("*.toml"))


def site_path(site: str) -> Path:
    """Find a built-in site by its name, or else a site file by its path."""
    path = _BUILT_IN / f"{site}.toml" if site in built_in_names() else Path(site)
    if not path.suffix and not path.exists():
        names = ", ".join(built_in_names())
        raise InputError(f"{site}: neither a file nor a built-in site ({names})")
    return path


def load_scenario(site: str) -> Scenario:
    path = site_path(site)
    document = read_toml(path, Scenario).model_dump(exclude_unset=True)
    for table, key in named_files(document):
        table[key] = str(path.parent / table[key])
    document["title"] = document.get("title") or path.stem[:200]
    return validate(document, Scenario, str(path))


def named_files(table: object) -> Iterator[tuple[dict[str, Any], str]]:
    """Yield each table of a site's document that names a file, with the key that does."""
    if isinstance(table, dict):
        yield from ((table, key) for key in ("file", "model") if isinstance(table.get(key), str))
        table = tuple(table.values())
    for part in table if isinstance(table, tuple) else ():
        yield from named_files(part)


SECTION_OF = dict.fromkeys(MarketSettings.model_fields, "market")
SECTION_OF |= dict.fromkeys(Simulation.model_fields, "simulation")


def with_settings(scenario: Scenario, **settings: object) -> Scenario:
    """Replace keys of `[market]` or `[simulation]`, passing over any given as None."""
    document = scenario.model_dump(exclude_unset=True)
    for key, value in settings.items():
        if value is not None:
            table = document.setdefault(SECTION_OF[key], {})
            table[key] = table.get(key, {}) | value if isinstance(value, dict) else value
    return validate(document, Scenario, "options")


def with_prices(scenario: Scenario, path: Path, **options: str | None) -> Scenario:
    """Take the outside prices from a file alone, passing over options given as None."""
    document = scenario.model_dump(exclude_unset=True)
    if scenario.grid:
        source = document["agents"][scenario.agents.index(scenario.grid)].setdefault("price", {})
    elif scenario.tariff:
        source = document["tariff"]
    else:
        raise InputError("--prices: the site has no tariff and no grid agent; try one-home")
    source |= {"file": str(path), "schedule": ()}
    source |= {key: value for key, value in options.items() if value}
    return validate(document, Scenario, "--prices")


def with_houses(scenario: Scenario, houses: int) -> Scenario:
    """Scale the houses, generators and line limits together, so that prices keep their level."""
    if not 1 <= houses <= MAX_HOUSES:
        raise InputError(f"--houses: must be between 1 and {MAX_HOUSES:,}, not {houses}")
    factor = houses / scenario.simulation.houses
    document = scenario.model_dump(exclude_unset=True)
    for agent in document["agents"]:
        for table in (agent, *agent.get("units", ())):
            _scale_powers(table, factor)
    document.pop("live", None)  # its powers are those of the real site
    if not scenario.price_source:
        reference = document["simulation"].setdefault("reference", {})
        reference["scale"] = factor * scenario.simulation.reference.scale
    for name, source in scenario.simulation.pv.items():
        document["simulation"]["pv"][name]["scale"] = factor * source.scale
    counted = placed = 0
    for homes in document["simulation"]["homes"].values():
        for key, count in homes.items():  # rounding the running total keeps the sum exact
            counted += count
            homes[key] = round(counted * factor) - placed
            placed += homes[key]
    return validate(document, Scenario, f"--houses {houses}")


def _scale_powers(table: dict[str, Any], factor: float) -> None:
    for key in table.keys() & {
        "min_kw",
        "max_kw",
        "c",
        "capacity_kwh",
        "line_limit_kw",
        "import_limit_kw",
    }:
        table[key] *= factor
    if "a" in table:
        table["a"] /= factor
    if "curve" in table:
        table["curve"] = [(kw * factor, price) for kw, price in table["curve"]]
