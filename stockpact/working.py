"""What the public functions share: reading their inputs, and seeing their work through."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from stockpact.errors import InputError
from stockpact.histories.options import Options
from stockpact.options.shared import Names, ScenarioOptions, WorkOptions
from stockpact.spec import validated

if TYPE_CHECKING:
    from stockpact.analysis.catalogue.items import Catalogue
    from stockpact.analysis.montecarlo.runner import Runner
    from stockpact.analysis.provenance import Samples
    from stockpact.analysis.records.commands import Results
    from stockpact.histories.reading import History
    from stockpact.reports.results import Result
    from stockpact.scenarios.scenario import CheckedScenario, Source

    Findings = tuple[Results, Samples]
    """A command's figures, and the runs that its report draws."""


def carry_out(
    command: str,
    work: Callable[["Runner"], "Findings"],
    scenario: "CheckedScenario | None",
    options: WorkOptions,
) -> "Result":
    """Do a command's work, and make its result.

    With `out`, what is finished is kept until the results are safely written.
    """
    from stockpact.analysis.montecarlo import cluster, fingerprints
    from stockpact.analysis.montecarlo.halting import Halted
    from stockpact.analysis.montecarlo.notice import Notice
    from stockpact.analysis.montecarlo.runner import Runner
    from stockpact.analysis.montecarlo.store import Store
    from stockpact.analysis.provenance import provenance
    from stockpact.reports.claiming import claimed
    from stockpact.reports.layout import TABLES
    from stockpact.reports.results import concluded
    from stockpact.reports.saving import check_folder

    def result_of(store: Store | None) -> "Result":
        fingerprints.look_again()
        address = options.get("scheduler")
        link = cluster.Link(address) if address else None
        runner = Runner(options.get("progress"), options.get("jobs"), link, store, Notice())
        try:
            results, samples = work(runner)
        except Halted as halt:
            raise with_advice(InputError(*halt.args), store) from None
        finally:
            if link:
                link.close()
        resumed = store.reused if store else 0
        with_tables = "order_table" in TABLES[command]
        return concluded(results, partial(provenance, scenario, samples, with_tables), resumed)

    def with_advice(error: InputError, store: Store | None) -> InputError:
        if store and store.has_pieces():
            error.message += " Finished work is saved, and the same command resumes."
        return error

    out = options.get("out")
    if out is None:
        return result_of(None)
    with claimed(Path(out), f"stockpact.{command}", working=True):
        check_folder(Path(out), command)
        store = Store(Path(out))
        result = result_of(store)
        try:
            result.save(out)
        except InputError as error:
            raise with_advice(error, store) from None
        store.clear()
    return result


def loaded_with(source: "Source", options: ScenarioOptions) -> "CheckedScenario":
    from stockpact.scenarios.scenario import load_scenario

    return load_scenario(source, settings_of(options), names_of(options.get("case")))


def settings_of(options: ScenarioOptions) -> dict[str, Any]:
    """The paths of `set`, then the options that stand for a key of the scenario."""
    keys = {key: options.get(key) for key in ("replications", "seed", "precision")}
    return {**(options.get("set") or {}), **given_only(keys)}


def history_of(source: Any, options: Mapping[str, Any], select: Names) -> "History":
    from stockpact.histories.reading import read_history

    return read_history(source, validated(Options, given_only(options), ""), selected(select))


def selected(select: Names) -> list[str]:
    return [str(item) for item in ([select] if isinstance(select, str | int) else select or ())]


class Files(NamedTuple):
    """What `plan` and `backtest` read, and how."""

    history: Any
    items: Any
    items_sheet: str | None
    rename: Mapping[str, str] | Names
    in_stock: Any
    select: Names
    options: Mapping[str, Any]


def catalogue_of(
    source: "Source", settings: dict[str, Any], case: str | None, agent: str | None, files: Files
) -> tuple["CheckedScenario", Callable[[], "Catalogue"]]:
    """The checked scenario, and the slow rest of the reading."""
    from stockpact.analysis.catalogue.item_files import ItemFile
    from stockpact.analysis.catalogue.items import Catalogue
    from stockpact.analysis.catalogue.setting import Setting

    if files.history is None:
        files = _with_example_files(source, files)
    given, select = given_only(files.options), selected(files.select)
    items = ItemFile.read(files.items, files.rename, given, files.items_sheet)
    setting = Setting.of(source, settings, case, agent, items.samples if items else {})
    reading = validated(Options, setting.file_options | given, "")
    read = partial(Catalogue.read, setting, files.history, reading, select, items, files.in_stock)
    return setting.scenario, read


def _with_example_files(source: "Source", files: Files) -> Files:
    from stockpact.scenarios.files import example_files, find

    own = example_files(find(source)) if isinstance(source, str | Path) else {}
    if not own:
        raise InputError("name the sales file after the scenario, as in: shop.toml sales.csv")
    items = own["items"] if files.items is None else files.items
    return files._replace(history=own["sales"], items=items)


def given_only(options: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in options.items() if value is not None}


def names_of(names: Names) -> list[str] | None:
    if isinstance(names, str):
        return [names]
    return list(names or ()) or None
