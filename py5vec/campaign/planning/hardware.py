"""The par files of `hardware_injections`, with the values of the data's own observing run."""

import contextlib
from pathlib import Path

from py5vec import storage
from py5vec.campaign import layout
from py5vec.campaign.configuration.config import Config, runs_of
from py5vec.campaign.planning.entry import Entry
from py5vec.campaign.planning.extent import extent
from py5vec.campaign.planning.inputs import DetectorInput, Inputs
from py5vec.campaign.planning.open_data import times_asked
from py5vec.campaign.planning.recall import Memory
from py5vec.errors import InputError, NoData
from py5vec.model.hardware_injections import SWITCHED_ON, injections_of, runs_during

_LATEST = list(SWITCHED_ON)[-1]  # which has every injection
_REMEMBERED = "run of the hardware injections"


def injection_par_files(config: Config, inputs: Inputs, memory: Memory) -> dict[Path, str]:
    """Writes them, and gives each one's observing run."""
    wanted = config.values.get("hardware_injections")
    if not wanted:
        return {}
    numbers = list(injections_of(_LATEST)) if wanted == "all" else wanted
    run = _run_of_data(config, numbers, inputs, memory)
    made = injections_of(run)
    if wanted != "all" and (lacking := sorted(set(numbers) - set(made))):
        raise InputError(
            f"{config.path}: hardware_injections: the data are of {run}, which had no injection "
            f"{lacking[0]}. Choose from 0 to {max(made)}."
        )
    files = {}
    for pulsar in (made[number].pulsar for number in numbers if number in made):
        path = layout.RESULTS / f"hardware_injections/{pulsar.name}.par"
        if not path.exists() or path.read_text("utf-8") != pulsar.text:
            storage.write_text(path, pulsar.text)
        files[path] = run
    return files


def _run_of_data(config: Config, numbers: list[int], inputs: Inputs, memory: Memory) -> str:
    spans = [span for number in numbers for span in _data_spans(config, number, inputs)]
    runs = sorted({run for span in spans for run in runs_during(*span)})
    if not spans:  # the data may be out of reach, and their stored series still serve
        runs = memory.recall(_REMEMBERED) or []
    where = f"{config.path}: hardware_injections"
    if len(runs) > 1:
        raise InputError(
            f"{where}: the data span {' and '.join(runs)}, whose injections differ. "
            "Give one run's files, or its times as `segments`."
        )
    if not runs and not spans:
        raise InputError(
            f"{where}: no data files can be read for them, so their run is not known. "
            "Check the files under `data`. Data from `simulate` hold no hardware injections."
        )
    if not runs:
        raise InputError(
            f"{where}: the data hold none that py5vec knows. Give LIGO's data of one of these "
            f"runs: {', '.join(SWITCHED_ON)}."
        )
    memory.keep(_REMEMBERED, runs)
    return runs[0]


def _data_spans(config: Config, number: int, inputs: Inputs) -> list[tuple[str, float, float]]:
    """The detector, and the first and last GPS times, of each set of an injection's files."""
    pulsar = injections_of(_LATEST)[number].pulsar
    settings = config.settings(pulsar.name)
    spans = []
    for detector, blocks in settings["data"].items():
        for block in (block for block in runs_of(blocks) if "open_data" in block):
            with contextlib.suppress(NoData):  # an optional detector's
                times = times_asked(detector, block, inputs)
                spans.append((detector, times[0, 0], times[-1, 1]))
        for block in (block for block in runs_of(blocks) if "files" in block):
            with contextlib.suppress(InputError):  # the injection's own row will say what is wrong
                for one in inputs.sources(pulsar, detector, block, 2.0, pulsar.name):
                    if isinstance(one, DetectorInput):
                        spans.append((detector, *extent(one)))
    return spans


def keep_to_times_switched_on(entry: Entry, run: str) -> None:
    """A detector that had no injections is left out, since its data would dilute the signal."""
    times = SWITCHED_ON[run]
    data = {name: block for name, block in entry.settings["data"].items() if name in times}
    for name in sorted(entry.settings["data"].keys() - data.keys()):
        entry.notes.append(f"{name} had no hardware injections in {run}, and is left out.")
    if not data:
        entry.problem = f"{entry.name} was injected only in {' and '.join(times)}. Give their data."
    entry.settings = entry.settings | {"data": data, "switched_on": times}
