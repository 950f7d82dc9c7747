"""The command line. It only parses, calls and prints."""

import io
import shutil
import sys
import warnings
from pathlib import Path
from typing import Annotated

import typer

import microsim as ms
from microsim.errors import ModelWarning, UserError

app = typer.Typer(
    help="Follow stroke patients from onset to death.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

ScenarioName = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A bundled name, or the path of a .py file.")
]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="INPUT=VALUE", help="Change inputs.")
]
Tables = Annotated[
    list[str] | None, typer.Option("--table", metavar="NAME=FILE", help="Replace tables.")
]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="By default, a new folder in outputs/.")
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace earlier results there.")]
Seed = Annotated[int, typer.Option(help="The same seed gives the same results.")]
Replications = Annotated[int | None, typer.Option(help="More give smaller errors.")]
Patients = Annotated[
    int | None, typer.Option(help="In each replication. By default, the scenario's own number.")
]
Workers = Annotated[int | None, typer.Option(help="Processes. By default, all cores.")]
Strategies = Annotated[
    list[str] | None, typer.Option(metavar="NAME", help="Run only these strategies.")
]
Perspective = Annotated[
    str | None, typer.Option(metavar="NAME", help="Whose costs count. By default, the first.")
]


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"microsim {ms.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    pass


@app.command("list")
def list_scenarios() -> None:
    """List the bundled scenarios."""
    from microsim.report.text import table

    print(table(["Scenario", "Question"], ms.list_scenarios().to_numpy(), left=2))


@app.command()
def inputs(scenario: ScenarioName, settings: Settings = None, tables: Tables = None) -> None:
    """List a scenario's inputs, with their units, distributions and sources."""
    from microsim.report.listing import input_listing

    found = ms.list_inputs(
        scenario, set=_pairs(settings, "--set"), tables=_pairs(tables, "--table")
    )
    print(input_listing(found, shutil.get_terminal_size((100, 24)).columns))


@app.command()
def run(
    scenario: ScenarioName,
    out: Out = None,
    overwrite: Overwrite = False,
    seed: Seed = 1,
    replications: Replications = None,
    patients: Patients = None,
    strategy: Strategies = None,
    settings: Settings = None,
    tables: Tables = None,
    perspective: Perspective = None,
    engine: Annotated[
        str | None, typer.Option(help="individual or cohort. By default, the scenario's choice.")
    ] = None,
    detail: Annotated[
        str, typer.Option(help="Tables to keep: full, patients or summary.")
    ] = "full",
    workers: Workers = None,
) -> None:
    """Simulate a scenario, store its tables and compare its strategies."""
    results = ms.run(
        scenario,
        out=out,
        overwrite=overwrite,
        seed=seed,
        replications=replications,
        patients=patients,
        strategies=strategy or (),
        set=_pairs(settings, "--set"),
        tables=_pairs(tables, "--table"),
        perspective=perspective,
        engine=engine,
        detail=detail,
        workers=workers,
    )
    print(f"{results}\n\nThe tables are in {out or results.folder.relative_to(Path.cwd())}")


@app.command()
def beds(
    scenario: ScenarioName,
    target: Annotated[
        float, typer.Option(metavar="P", help="The greatest acceptable chance of delay.")
    ] = 0.05,
    out: Out = None,
    overwrite: Overwrite = False,
    seed: Seed = 1,
    replications: Replications = None,
    patients: Patients = None,
    strategy: Strategies = None,
    settings: Settings = None,
    tables: Tables = None,
    workers: Workers = None,
) -> None:
    """Find how many beds each ward needs, from one run with no limit."""
    plan = ms.beds(
        scenario,
        target=target,
        out=out,
        overwrite=overwrite,
        seed=seed,
        replications=replications,
        patients=patients,
        strategies=strategy or (),
        set=_pairs(settings, "--set"),
        tables=_pairs(tables, "--table"),
        workers=workers,
    )
    print(f"{plan}\n\nThe tables are in {plan.folder}")


@app.command()
def audit(
    scenario: ScenarioName,
    out: Out = None,
    overwrite: Overwrite = False,
    seed: Seed = 1,
    patients: Annotated[int | None, typer.Option(help="More make the checks keener.")] = None,
    strategy: Strategies = None,
    settings: Settings = None,
    tables: Tables = None,
    perspective: Perspective = None,
) -> None:
    """Put a scenario through black-box checks. Exits with 1 if any fails."""
    found = ms.audit(
        scenario,
        out=out,
        overwrite=overwrite,
        seed=seed,
        patients=patients,
        strategies=strategy or (),
        set=_pairs(settings, "--set"),
        tables=_pairs(tables, "--table"),
        perspective=perspective,
    )
    print(f"{found}\n\nThe findings are in {found.file}")
    raise typer.Exit(1 if found.failed else 0)


@app.command()
def trace(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run's folder.")],
    patient_id: Annotated[int, typer.Argument(metavar="PATIENT_ID")],
) -> None:
    """Tell one patient's story and bill under each strategy."""
    print(ms.open_run(folder).trace(patient_id))


def _pairs(given: list[str] | None, flag: str) -> dict[str, str]:
    pairs = {}
    for each in given or []:
        name, equals, value = (part.strip() for part in each.partition("="))
        if not equals:
            raise UserError(f'{flag} takes NAME=VALUE, with no spaces round the "=", not "{each}".')
        if name in pairs:
            raise UserError(f'{flag} gives "{name}" twice. Keep one.')
        pairs[name] = value
    return pairs


def _repeat_flags(arguments: list[str]) -> list[str]:
    """Lets `--strategy a b` stand for `--strategy a --strategy b`, once SCENARIO is given."""
    if len(arguments) < 2 or arguments[1].startswith("-"):
        return arguments
    spelt_out: list[str] = []
    for argument in arguments:
        flag = spelt_out[-2] if len(spelt_out) > 1 else ""
        if flag in ("--set", "--table", "--strategy") and not argument.startswith("-"):
            spelt_out.append(flag)
        spelt_out.append(argument)
    return spelt_out


def _print_warning(message: Warning | str, *_: object, **__: object) -> None:
    from tqdm import tqdm

    tqdm.write(f"Warning: {message}", file=sys.stderr)


def main(arguments: list[str] | None = None) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    with warnings.catch_warnings():
        warnings.simplefilter("default", ModelWarning)
        warnings.showwarning = _print_warning
        try:
            app(
                _repeat_flags(sys.argv[1:] if arguments is None else arguments),
                prog_name="microsim",
            )
        except UserError as error:
            print(f"Error: {error}", file=sys.stderr)
            sys.exit(2)
