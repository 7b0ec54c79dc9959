"""Naming the hardware injections in a stored result, whenever it is read.

So they are named in an earlier release's results too, and in those of a user's own search.
"""

from py5vec.model import unreal
from py5vec.model.pulsar import Pulsar
from py5vec.searches.hardware import Templates, named_rows
from py5vec.storage import Record


def named_record(result: Record) -> Record:
    if not result.get("rows") or unreal.SIMULATED in result["provenance"]["warnings"]:
        return result
    settings = result["provenance"]["settings"]
    pulsar = Pulsar.remembered(settings["par"]["text"]) if "par" in settings else None
    templates = Templates(pulsar, settings.get("harmonic", 2))
    rows, tables = named_rows(result["rows"], result.get("tables", {}), templates)
    return result | {"rows": rows, "tables": tables}
