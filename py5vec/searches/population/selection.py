"""Which pulsars make up the population, and why the others are left out."""

from collections.abc import Sequence
from dataclasses import dataclass

from py5vec.model.names import second_names
from py5vec.searches import flags
from py5vec.searches.members import Member
from py5vec.searches.population.ensemble import equivalent_two_f
from py5vec.storage import Record

# A pulsar's rows of upper_limits.csv, and its likelihood unless it failed.
Searched = tuple[Sequence[Record], Member | None]


@dataclass(frozen=True)
class Selected:
    """A pulsar of the population. `two_f` has four degrees of freedom, whatever its segments."""

    name: str
    two_f: float
    h0_per_ellipticity: float
    h0_expected: float
    member: Member


@dataclass(frozen=True)
class SelectedPulsars:
    """`pulsars` has the loudest first. `left_out` gives the reason for each other's name."""

    pulsars: list[Selected]
    left_out: dict[str, str]


def select(searched: Sequence[Searched], exclude: Sequence[str]) -> SelectedPulsars:
    reasons = _reasons(searched, exclude)
    pulsars = []
    left_out = {}
    for rows, member in searched:
        row = rows[-1]
        name = row["pulsar"]
        if reasons[name] or member is None:
            left_out[name] = reasons[name]
            continue
        two_f = equivalent_two_f(row["two_f"], row["p_value"], row["segments"])
        h0_per_ellipticity = row["h0_ul95"] / row["ellipticity_ul95"]
        pulsars.append(Selected(name, two_f, h0_per_ellipticity, row["h0_expected"], member))
    pulsars.sort(key=lambda pulsar: (-pulsar.two_f, pulsar.name))
    return SelectedPulsars(pulsars, left_out)


def _reasons(searched: Sequence[Searched], exclude: Sequence[str]) -> dict[str, str]:
    """Why each pulsar is left out, if it is. A star under two names counts once."""
    identities = [member.identity for _, member in searched if member and member.identity]
    for second, first in second_names(identities).items():
        if second in exclude or first in exclude:
            exclude = [*exclude, first, second]
    reasons = {rows[-1]["pulsar"]: _why_left_out(rows, exclude) for rows, _ in searched}
    usable = [identity for identity in identities if not reasons[identity.names[0]]]
    for second, first in second_names(usable).items():
        reasons[second] = f"the same star as {first}"
    return reasons


def _why_left_out(rows: Sequence[Record], exclude: Sequence[str]) -> str:
    """The first reason that holds, or nothing for a pulsar that can be used."""
    row = rows[-1]
    if row["pulsar"] in exclude:
        return "excluded"
    if row["status"] != "ok":
        return f"no result: {row.get('reason')}"
    if row.get("hardware_injection"):
        return "a hardware injection"
    if raised := flags.joined(*(flag for own in rows for flag in flags.unreviewed(own))):
        return f"flagged {raised}"
    if not row.get("distance_kpc"):
        return "no distance"
    if not row.get("ellipticity_ul95"):
        return "not searched at twice its spin"
    if row.get("method") != "exact":
        return "the published method, whose p-values are not exact"
    return ""
