"""The options that tell a reader what a file leaves unsaid."""

from typing import TYPE_CHECKING, Annotated, Literal

import typer

if TYPE_CHECKING:
    from edge_aggregator.series_source import SeriesFile

TimezoneOption = Annotated[
    str | None, typer.Option(metavar="ZONE", help="Of times that give none, such as Europe/Berlin.")
]
DatesOption = Annotated[
    Literal["day-first", "month-first"] | None, typer.Option(help="For dates like 01/02/2024.")
]


def source_of(**options: str | None) -> "SeriesFile":
    from edge_aggregator.documents import validate
    from edge_aggregator.series_source import SeriesFile

    return validate(options, SeriesFile, "options")
