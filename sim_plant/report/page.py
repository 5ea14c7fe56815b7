"""Fill in the report's template."""

from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from sim_plant.emulation import Result
from sim_plant.report.charts import sections_of
from sim_plant.report.notices import notices_of
from sim_plant.summary import Figures

_FOLDER = Path(__file__).parent


def render_report(result: Result, summary: Figures) -> str:
    environment = Environment(
        loader=FileSystemLoader(_FOLDER),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["figure"] = _figure
    environment.filters["fields"] = vars
    return environment.get_template("report.html.jinja").render(
        summary=summary,
        has_market=result.scenario.simulation.market,
        weather=result.weather,
        day=result.times[0],
        notices=notices_of(result, summary),
        sections=sections_of(result),
        asset=lambda name: (_FOLDER / name).read_text(encoding="utf-8"),
    )


def _figure(value: float | None, layout: str) -> str:
    return "none" if value is None else format(value, layout)
