"""The command that reports on stored results."""

from pathlib import Path
from typing import Annotated

import typer

import microsim as ms
from microsim.cli.options import Folder, command
from microsim.errors import UserError, warn_of_no_effect


@command("Look and prepare")
def report(
    folder: Folder,
    xlsx: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the small tables here.")
    ] = None,
    charts: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also save each chart here.")
    ] = None,
    form: Annotated[
        str | None,
        typer.Option("--format", metavar="svg|png", help="Of the charts. By default, svg."),
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace a workbook or charts that exist.")
    ] = False,
) -> None:
    """Write report.html afresh, from the stored tables alone."""
    from microsim.report.publishing import save_charts

    if form and not charts:
        raise UserError("--format is for saved charts. Add --charts DIR.")
    if overwrite and not (xlsx or charts):
        warn_of_no_effect("--overwrite", "it is for --xlsx and --charts")
    if xlsx:
        ms.export_tables(folder, xlsx, overwrite=overwrite)
        print(f"The tables are in {xlsx}")
    if charts:
        saved = save_charts(folder, charts.expanduser(), form or "svg", overwrite)
        print(f"The charts are in {charts}" if saved else "These results have no charts.")
    print(f"The report is {ms.write_report(folder)}")
