"""The command line. Each command imports what it needs when it runs, so that `--help` answers at once."""

import atexit
import errno
import gc
import io
import math
import os
import re
import signal
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from ...data.errors import InputError, RunFailed, choices_hint, is_disk_full
from ...data.folders import full_path, require_writable
from .output import ResultsOnlyCommand, emit, write_utf8

if TYPE_CHECKING:
    from ..results import Results

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)


def _finite(value: float | None) -> float | None:
    if value is not None and not math.isfinite(value):
        raise typer.BadParameter(f"{value} is not a finite number.")
    return value


def _path_text(text: str | Path) -> str:
    """An unset shell variable gives an empty path, which would silently mean the working folder."""
    if not str(text).strip():
        raise typer.BadParameter("the path is empty.")
    expanded = os.path.expanduser(text)
    return os.path.abspath(expanded) if expanded.startswith("~") else expanded  # no such user: a plain name


def _path(text: str | Path) -> Path:
    return Path(_path_text(text))


def _path_option(help: str) -> Any:
    return Option(help=help, parser=_path, metavar="PATH")


File = Annotated[str, Argument(help="An experiment file, or a preset's name.", parser=_path_text)]
Recordings = Annotated[Path, Argument(help="A recording, a folder of them, or a BIDS root.", parser=_path)]
WorkspaceFolder = Annotated[Path, _path_option("Holds mlflow.db, artifacts, the cache and a folder for each run.")]
Out = Annotated[Path | None, _path_option("The run's folder, instead of a new one in the workspace.")]
Jobs = Annotated[
    int | None, Option(help="Processes, of one thread each. By default all cores, once the work is worth it.")
]
Scheduler = Annotated[str | None, Option(help="Address of a Dask scheduler to run on.")]
Plugins = Annotated[
    list[Path] | None, Option("--plugin", help="A Python file with your own estimators. May be repeated.")
]
Export = Annotated[bool, Option("--export", help="Also fit the best pipeline on everyone, and save it as a model.")]
EventsTable = Annotated[Path | None, _path_option("An events table for the recording.")]
Interpolate = Annotated[bool, Option("--interpolate", help="Estimate a few missing EEG channels.")]
Units = Annotated[str | None, Option(help="What the recording's numbers really are: V, mV or uV.")]
TrustedTypes = Annotated[list[str] | None, Option(help="A further type that the model's file may create.")]
Rate = Annotated[
    float | None,
    Option(min=1e-3, max=1e7, callback=_finite, help="Sampling rate in Hz, for arrays and CSV files that state none."),
]
Settings = Annotated[
    list[str] | None,
    Option(
        "--set", metavar="KEY=VALUE", help="A key of the experiment file, as in data.window=[0,2]. May be repeated."
    ),
]
_RUNS = Path("runs")
_WRONG_PLACE = {
    errno.ENOENT,
    errno.ENOTDIR,
    errno.EISDIR,
    errno.EEXIST,
    errno.EACCES,
    errno.EPERM,
    errno.EROFS,
    errno.ENAMETOOLONG,
    errno.ELOOP,
    errno.EINVAL,  # a character that Windows forbids
}
_COMMANDS_WITH_SET = ("inspect", "init", "run", "sweep", "study", "evaluate")


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        emit(f"neurofold {version('neurofold')}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[bool, Option("--version", callback=_print_version, help="Show the version.")] = False,
) -> None:
    """Compare EEG, MEG and ECoG decoders across people, and check whether the score can be believed."""


def _load(plugins: list[Path] | None) -> None:
    for path in plugins or []:
        from ..config.registry import load_plugin

        load_plugin(path)


def _carry_out(work: Callable[..., "Results"], *arguments: Any, **options: Any) -> None:
    """Show the results as soon as they are written, since logging takes a while, and then what was added since."""
    from . import terminal

    shown: list[Results] = []

    def show(results: "Results") -> None:
        terminal.show_run(results)
        shown.append(replace(results, notes=list(results.notes)))

    results = work(*arguments, verbose=True, on_written=show, **options)
    for note in results.notes:
        if note not in shown[0].notes:
            terminal.say(f"Note: {note}", "dim")
    if results.run_id not in (None, shown[0].run_id):
        terminal.say(f"MLflow run: {results.run_id}")
    raise typer.Exit(1 if results.failures else 0)


@app.command()
def demo(
    name: Annotated[
        str | None, Argument(help="erp, ssvep, patients or regression. By default, hand movements.")
    ] = None,
    workspace: WorkspaceFolder = _RUNS,
    out: Out = None,
    jobs: Jobs = None,
) -> None:
    """Run the main job on a simulated cohort, offline."""
    os.environ.setdefault("MNE_USE_NUMBA", "false")  # compiling MNE's loops takes longer than these small heads do
    from .. import running

    _carry_out(running.demo, name, workspace=workspace, out=out, jobs=jobs)


@app.command()
def run(
    file: File,
    workspace: WorkspaceFolder = _RUNS,
    out: Out = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    plugins: Plugins = None,
    export: Export = False,
    settings: Settings = None,
) -> None:
    """Compare every feature with every decoder."""
    from .. import running

    _load(plugins)
    options: Any = {"workspace": workspace, "out": out, "jobs": jobs, "scheduler": scheduler}
    _carry_out(running.run, file, export=export, overrides=settings, **options)


@app.command()
def sweep(
    file: File,
    trials: Annotated[int | None, Option(help="Overrides sweep.trials.")] = None,
    minutes: Annotated[float | None, Option(help="Overrides sweep.minutes.")] = None,
    workspace: WorkspaceFolder = _RUNS,
    out: Out = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    plugins: Plugins = None,
    export: Export = False,
    settings: Settings = None,
) -> None:
    """Search settings with Optuna, and score the search on unseen people."""
    from .. import running

    _load(plugins)
    options: Any = {"workspace": workspace, "out": out, "jobs": jobs, "scheduler": scheduler}
    _carry_out(running.sweep, file, trials=trials, minutes=minutes, export=export, overrides=settings, **options)


@app.command()
def study(
    name: Annotated[str, Argument(help="beta-decrement, chi-band, gamma-ers, high-gamma or source-imagery.")],
    file: Annotated[
        str | None, Argument(help="Your experiment file; without one, a simulated cohort is used.", parser=_path_text)
    ] = None,
    workspace: WorkspaceFolder = _RUNS,
    out: Out = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    plugins: Plugins = None,
    settings: Settings = None,
) -> None:
    """Run a published analysis."""
    from ..studies import running

    _load(plugins)
    options: Any = {"workspace": workspace, "out": out, "jobs": jobs, "scheduler": scheduler}
    _carry_out(running.study, name, file, overrides=settings, **options)


@app.command()
def inspect(
    path: Annotated[
        Path, Argument(help="A recording, a folder of them, a BIDS root, or an experiment file.", parser=_path)
    ],
    page: Annotated[Path | None, Argument(hidden=True)] = None,  # so that `--report FILE` works too
    sfreq: Rate = None,
    settings: Settings = None,
    report: Annotated[
        bool, Option("--report", help="Also write a page with timelines, spectra and amplitudes.")
    ] = False,
    out: Annotated[Path | None, _path_option("The page to write, instead of inspection.html.")] = None,
) -> None:
    """Show people, channels, markers and whatever looks wrong."""
    if page and (out or not report):
        raise InputError(f"`inspect` takes one path, but got {page} too. Give the folder that holds the recordings.")
    from ..inspection import overview
    from . import terminal

    target = out or page or (Path("inspection.html") if report else None)
    terminal.show_inspection(overview.inspect(path, sfreq, overrides=settings, report=target))
    if target:
        terminal.say(f"Report: {target.absolute()}")


@app.command()
def init(
    path: Recordings,
    out: Annotated[Path, _path_option("The file to write.")] = Path("experiment.yaml"),
    sfreq: Rate = None,
    paradigm: Annotated[str | None, Option(help="imagery, erp, ssvep or rest. By default it is guessed.")] = None,
    settings: Settings = None,
    grid: Annotated[str, Option(help="start, or full for every kind of feature by every kind of decoder.")] = "start",
) -> None:
    """Write a commented experiment file for your recordings."""
    from ..inspection import scaffold
    from . import terminal

    _, proposal = scaffold.write_start(path, out, sfreq=sfreq, paradigm=paradigm, overrides=settings, grid=grid)
    terminal.show_verdict(scaffold.summary_of(proposal))
    terminal.say(scaffold.next_step(proposal, out))


@app.command("list")
def list_(
    name: Annotated[str | None, Argument(help="Show this type's options, or this preset's text.")] = None,
    plugins: Plugins = None,
) -> None:
    """List features, decoders, presets and studies."""
    from ..config import catalogue
    from . import terminal

    _load(plugins)
    table = catalogue.list_components()
    kinds = dict(zip(table["name"], table["kind"], strict=True))
    if name is None:
        terminal.show_table(table, len(table))
    elif name not in kinds:
        raise InputError(f"There is no type or preset '{name}'. {choices_hint(name, kinds)}")
    elif kinds[name] in ("feature", "decoder"):
        terminal.show_table(catalogue.list_options(kinds[name], name))
    else:
        emit((catalogue.PRESETS / f"{name}.yaml").read_text("utf-8"), end="")


@app.command()
def compare(
    runs: Annotated[
        list[str] | None, Argument(help="Run folders, MLflow ids or experiment names; by default the latest two runs.")
    ] = None,
    workspace: WorkspaceFolder = _RUNS,
    out: Annotated[Path | None, Option(help="A folder for the tables and the report.")] = None,
) -> None:
    """Test the pipelines of past runs against each other."""
    from .. import comparing
    from . import terminal

    results = comparing.compare(*runs or [], workspace=workspace, out=out)
    terminal.show_finding(results)
    terminal.show_ranking(results.summary.drop(columns=["features", "decoder"]))
    if len(results.comparisons):
        shown = ["first", "second", "difference", "ci_low", "ci_high", "p_corrected", "family"]
        terminal.show_table(results.comparisons[shown].rename(columns={"p_corrected": "p"}), 15)
    terminal.show_notes(results)
    if out:
        terminal.say(f"Report: {results.folder / 'report.html'}")


@app.command()
def evaluate(
    model: Annotated[str, Argument(help="An exported model, as for `predict`.", parser=_path_text)],
    file: Annotated[str, Argument(help="An experiment file, whose `data` is used.", parser=_path_text)],
    workspace: WorkspaceFolder = _RUNS,
    out: Out = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    trust: TrustedTypes = None,
    plugins: Plugins = None,
    settings: Settings = None,
) -> None:
    """Score an exported model on labelled recordings, without fitting it again."""
    from ..frozen import evaluating
    from ..models import stored

    _load(plugins)
    options: Any = {"workspace": workspace, "out": out, "jobs": jobs, "scheduler": scheduler}
    _carry_out(evaluating.evaluate, stored.load_model(model, trust, workspace), file, overrides=settings, **options)


@app.command()
def predict(
    model: Annotated[
        str,
        Argument(
            help="An exported model's folder, its run's folder, runs:/ID/model or models:/NAME/1.", parser=_path_text
        ),
    ],
    recordings: Annotated[list[Path], Argument(help="Recordings, a folder of them, or a path with {subject} in it.")],
    people: Annotated[
        str | None,
        Option(help="`one`: all files are one person's. `files`: each is a person. By default, by their names."),
    ] = None,
    dataset: Annotated[str | None, Option(help="The data set of the training to read the recordings as.")] = None,
    out: Annotated[
        Path | None, _path_option("A new CSV file to write; by default the table is printed as CSV.")
    ] = None,
    step: Annotated[float | None, Option(help="Classify a sliding window every so many seconds.")] = None,
    events: EventsTable = None,
    interpolate: Interpolate = False,
    units: Units = None,
    sfreq: Rate = None,
    trust: TrustedTypes = None,
    workspace: WorkspaceFolder = _RUNS,
    plugins: Plugins = None,
) -> None:
    """Apply an exported model to the recordings of one person or of many."""
    from ..models import prediction, stored
    from ..workspace.run_folder import table_text

    if out and out.exists():
        raise InputError(f"{out} exists already, and is left as it is. Name a new file with `--out`.")
    if out:
        require_writable(out.absolute().parent, "--out", out.name)
    _load(plugins)
    table = prediction.predict(
        stored.load_model(model, trust, workspace),
        recordings,
        step=step,
        events=events,
        interpolate=interpolate,
        units=units,
        sfreq=sfreq,
        people=people,
        dataset=dataset,
    )
    print("".join(f"Note: {note}\n" for note in table.attrs["notes"]), end="", file=sys.stderr)
    if out:
        out.parent.mkdir(parents=True, exist_ok=True)
        out.write_text(table_text(table), "utf-8", newline="")
    else:
        write_utf8()
    emit(f"Wrote {len(table)} rows to {out}" if out else table_text(table).rstrip())


def _classes_by_marker(pairs: list[str] | None) -> dict[str, str]:
    if malformed := [each for each in pairs or [] if "=" not in each]:
        raise InputError(f"`--class` is '{malformed[0]}'. Write it as MARKER=CLASS, such as T1=left.")
    return {marker: name for marker, _, name in (each.rpartition("=") for each in pairs or [])}


@app.command()
def calibrate(
    model: Annotated[str, Argument(help="An exported model's folder, or its run's folder.", parser=_path_text)],
    recordings: Annotated[list[Path], Argument(help="One person's recordings, with trials of every class.")],
    out: Annotated[Path, _path_option("A new folder for that person's model.")],
    classes: Annotated[list[str] | None, Option("--class", help="MARKER=CLASS, where not as in training.")] = None,
    events: EventsTable = None,
    interpolate: Interpolate = False,
    units: Units = None,
    sfreq: Rate = None,
    trust: TrustedTypes = None,
    workspace: WorkspaceFolder = _RUNS,
    plugins: Plugins = None,
) -> None:
    """Make a model for one person from an exported model and their labelled trials."""
    from ..models import calibration, stored

    _load(plugins)
    general = stored.load_model(model, trust, workspace)
    own = calibration.calibrate(
        general,
        recordings,
        out=out,
        classes=_classes_by_marker(classes),
        events=events,
        interpolate=interpolate,
        units=units,
        sfreq=sfreq,
    )
    print("".join(f"Note: {note}\n" for note in own.warnings[len(general.warnings) :]), end="", file=sys.stderr)
    emit(f"Calibrated {own.title} on {own.n_calibration_trials} trials, and wrote it to {out}")


@app.command()
def replay(
    model: Annotated[str, Argument(help="A model that was exported with `evaluation.causal`.", parser=_path_text)],
    recordings: Annotated[list[Path], Argument(help="One person's continuous recordings, in order.")],
    out: Annotated[Path | None, _path_option("A new folder for the tables of decisions and trials.")] = None,
    step: Annotated[float, Option(help="Seconds between decisions.", callback=_finite)] = 0.25,
    threshold: Annotated[float | None, Option(help="The score that a command needs.", callback=_finite)] = None,
    rest: Annotated[str | None, Option(help="The class that means no command; by default `rest`.")] = None,
    classes: Annotated[list[str] | None, Option("--class", help="MARKER=CLASS, where not as in training.")] = None,
    events: EventsTable = None,
    interpolate: Interpolate = False,
    units: Units = None,
    sfreq: Rate = None,
    trust: TrustedTypes = None,
    workspace: WorkspaceFolder = _RUNS,
    plugins: Plugins = None,
) -> None:
    """Slide a causal model over a recording, and judge it as an interface."""
    from ..causal import replaying
    from ..models import stored
    from ..workspace.run_folder import table_text

    if out and out.exists():
        raise InputError(f"{out} exists already, and is left as it is. Name a new folder with `--out`.")
    if out:
        require_writable(out.absolute(), "--out")
    _load(plugins)
    results = replaying.replay(
        stored.load_model(model, trust, workspace),
        recordings,
        step=step,
        threshold=threshold,
        rest=rest,
        classes=_classes_by_marker(classes),
        events=events,
        interpolate=interpolate,
        units=units,
        sfreq=sfreq,
    )
    print("".join(f"Note: {note}\n" for note in results.notes), end="", file=sys.stderr)
    emit(results.finding)
    if out:
        out.mkdir(parents=True, exist_ok=True)
        for name, table in results.tables.items():
            (out / f"{name}.csv").write_text(table_text(table), "utf-8", newline="")
        emit(f"Tables: {out}")


@app.command()
def ui(workspace: WorkspaceFolder = _RUNS, port: Annotated[int, Option(min=1, max=65535)] = 5000) -> None:
    """Open MLflow's interface on this machine."""
    from ..tracking.viewer import serve

    serve(workspace, port, emit)


@app.command()
def cache(
    workspace: WorkspaceFolder = _RUNS,
    clear: Annotated[bool, Option("--clear", help="Delete it; runs and sweeps stay.")] = False,
) -> None:
    """Show or clear the workspace's cache."""
    from ...data.cache import Cache

    if not workspace.is_dir():
        emit(f"There is no workspace at {full_path(workspace)}, and so no cache. `--workspace` names another.")
        return
    store = Cache(workspace / "cache")
    usage = store.usage()
    for kind, (count, size) in usage.items():
        emit(f"{kind:<14}{count:>8} entries{size / 1e6:>10.1f} MB")
    if clear:
        store.clear()
    emit(
        f"{'Cleared' if clear else 'In all:'} {sum(size for _, size in usage.values()) / 1e6:.1f} MB in {store.folder}"
    )


@app.command()
def schema() -> None:
    """Print the JSON Schema of experiment files."""
    import json

    from ..config.schema import experiment_schema

    emit(json.dumps(experiment_schema(), indent=1))


def _stop(message: str, code: int) -> None:
    print(message, file=sys.stderr)
    sys.exit(code)


def _how_to_set(message: str) -> str:
    keys = re.findall(r"`((?:data|preprocess|evaluation|sweep|study)\.[\w.]+)", message)
    if not keys or "--set" in message or not set(sys.argv[1:2]) & set(_COMMANDS_WITH_SET):
        return ""
    return f"\nKeys can be given to this command, as in --set {keys[-1]}=VALUE; the value null removes one."


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # The scientific stack makes millions of lasting objects, and scanning them again and again costs seconds.
    gc.set_threshold(200_000, 20, 20)
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # not every terminal has µ, or a user's letters
    for command in app.registered_commands:
        command.cls = ResultsOnlyCommand
    resume = "Finished folds are kept: the same command resumes from them."
    try:
        app()
    except InputError as error:
        _stop(f"Error: {error}{_how_to_set(str(error))}", 2)
    except RunFailed as error:
        _stop(f"Error: {error}", 1)
    except MemoryError:
        _stop(f"Error: out of memory. Lower `--jobs`, or use fewer trials or features. {resume}", 1)
    except OSError as error:
        if error.filename and error.errno in _WRONG_PLACE:
            place = error.filename2 or error.filename
            _stop(f"Error: {place} cannot be used: {error.strerror}. Check the path and its permissions.", 2)
        remedy = (
            "The disk is full: free some space, say with `neurofold cache --clear`. " if is_disk_full(error) else ""
        )
        _stop(f"Error: {error}. {remedy}{resume}", 1)
    except SystemExit as stopped:
        if stopped.code == 130:
            _stop(f"Interrupted. {resume}", 130)
        raise
