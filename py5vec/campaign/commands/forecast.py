"""`py5vec forecast`: one table and one figure, for one network or several."""

from collections.abc import Sequence
from pathlib import Path

from py5vec.errors import InputError
from py5vec.loaders.formats import matching
from py5vec.loaders.lists.atnf import read_stars
from py5vec.model.pulsar import Pulsar
from py5vec.reporting.table import write_csv
from py5vec.reporting.terminal import printable
from py5vec.simulation.forecast import TABLE, forecast
from py5vec.storage import Record


def write_forecast(
    folder: Path,
    *,
    catalogue: Path | None,
    patterns: Sequence[str],
    networks: Sequence[str],
    noises: Sequence[str],
    columns: Sequence[str],
    kinds: Sequence[str],
    span: Record,
) -> None:
    """Each of `networks`, and of the `noises` with their `columns` and `kinds`, is a list with
    commas. `span` has days, duty and start."""
    from py5vec.reporting.forecast_figure import plot_forecast
    from py5vec.results.figures import style

    noises = _for_each_network(noises, len(networks), "--noise")
    columns = _for_each_network(columns or [""], len(networks), "--noise-column")
    kinds = _for_each_network(kinds or [""], len(networks), "--noise-kind")
    pulsars: list[Pulsar] | Path
    stars = None
    if patterns:
        paths = [path for one in patterns for path in matching(one) or [Path(one)]]
        pulsars = [Pulsar.read(path) for path in dict.fromkeys(paths)]
        stars = read_stars(catalogue, pulsars) if catalogue else None
    elif catalogue:
        pulsars = catalogue
    else:
        raise InputError("There are no pulsars to forecast. Give --catalogue or --pulsars.")

    forecasts = {}
    for network, noise, column, kind in zip(networks, noises, columns, kinds, strict=True):
        options: Record = {"noise_column": column.split(","), "noise_kind": kind.split(",")}
        rows = forecast(pulsars, network, noise.split(","), stars=stars, **span, **options)
        forecasts[f"{network} ({noise}[{column}])" if column else f"{network} ({noise})"] = rows
    table = folder / "forecast.csv"
    write_csv(TABLE, [row for rows in forecasts.values() for row in rows], table)
    figure = plot_forecast(forecasts)
    for ending in (".png", ".pdf"):
        style.save(figure, table.with_suffix(ending), dpi=style.PRINT_DPI)
    for name, rows in forecasts.items():
        print(printable(f"{name}: {_summary(rows)}"))
    print(table)


def _for_each_network(given: Sequence[str], count: int, option: str) -> list[str]:
    if len(given) not in (1, count):
        raise InputError(f"Give {option} once for all networks, or once for each --detectors.")
    return list(given) * (count // len(given))


def _summary(rows: Sequence[Record]) -> str:
    skipped = [row for row in rows if row["status"] != "ok"]
    beaten = sum((row["spin_down_ratio_intrinsic"] or 1) < 1 for row in rows)
    text = f"{len(rows) - len(skipped)} pulsars, of which {beaten} would beat the spin-down limit."
    if skipped:
        text += f" Skipped: {len(skipped)}. The first: {skipped[0]['reason']}"
    return text
