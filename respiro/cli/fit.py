"""respiro fit"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from respiro.cli.fitting import FITTING, MODEL, keywords
from respiro.cli.reading import READING
from respiro.cli.shared import Options, option, result_command

if TYPE_CHECKING:
    from respiro.records import Result

CAMPAIGN: Options = {
    "pool": option(bool, "Samples of one site: learn its kinetics, and write site.toml.", None, "--pool"),
    "joint": option(bool, "Take the runs' kinetics to be identical. --pool is safer.", None, "--joint"),
    "scheduler": option(str, "Send the runs to this Dask scheduler.", "ADDRESS"),
}


@result_command(MODEL, FITTING, CAMPAIGN, READING)
def command(
    files: Annotated[
        list[Path], typer.Argument(help="OUR curves, DO logs, run files, or a sheet that lists them.")
    ],
    **options: Any,
) -> "Result":
    """Fit a model to OUR or DO, and give COD fractions with intervals."""
    from respiro.lab.campaigns.sheet import read_sheet
    from respiro.parallel import workers_importing

    sheet = read_sheet(files[0])
    if not (sheet or len(files) > 1 or options.keys() & CAMPAIGN.keys()):
        from respiro.lab.fitting.fit import fit

        return fit(files[0], **keywords(options))
    runs = 0 if "scheduler" in options else len(sheet.entries if sheet else files)
    with workers_importing("respiro.lab.campaigns.fitted", options.get("jobs"), runs):
        from respiro.lab.campaigns.campaign import fit_campaign
    return fit_campaign(files, **keywords(options))
