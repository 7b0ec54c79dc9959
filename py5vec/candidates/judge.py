"""The verdict on a coherent fit in a box, for a candidate of any search.

- It is `noise` if noise could have made it, in all that was searched.
- It is a `signal` if it passes every test, if need be with some freedoms or with a line taken out.
- It is a `line` only on evidence of an instrument.
- Otherwise it is `unexplained`, and a person must look.
"""

from dataclasses import replace

from py5vec.candidates import cleaning, vetoes
from py5vec.candidates.detector_frame import Line
from py5vec.candidates.error_bars import with_errors
from py5vec.candidates.explaining import explained
from py5vec.candidates.fit import FALSE_ALARM, CoherentFit, Failure, where_each_detector_peaks
from py5vec.candidates.followed import Followed, Inquiry
from py5vec.candidates.instruments import LinesAlong, described
from py5vec.candidates.known_lines import Lines
from py5vec.candidates.testing import against_the_sky, before_the_vetoes, tested
from py5vec.candidates.verdict import (
    BEYOND_NOISE,
    LINE,
    NOISE,
    UNEXPLAINED,
    Verdict,
)
from py5vec.spectra.track import TrackInRun

_MOST_LINES = 3  # that are taken out of a detector, one after another
_MATTERS = 0.1  # of a candidate's power, which a line must give it to be worth taking out
_LEFT_BY_A_LINE = 0.25  # of its own power, which a line that wanders may leave once it is taken out


def judge(fit: CoherentFit, inquiry: Inquiry) -> Followed:
    """A signal gets its posterior too."""
    found = _verdict_on(fit, inquiry, _MOST_LINES)
    if not found.survives:
        return found
    chance = min(inquiry.chance_of(fit), inquiry.trials * found.fit.least_chance)
    return with_errors(replace(found, chance=chance), inquiry)


def _verdict_on(fit: CoherentFit, inquiry: Inquiry, most_lines: int) -> Followed:
    is_loud = inquiry.is_worth_freedoms(fit)
    if fit.p_value >= FALSE_ALARM and not is_loud:
        return _ruled(before_the_vetoes(fit), NOISE)

    found = tested(fit, inquiry.lines)
    along = _along_its_loudest_track(found, inquiry.lines)
    if most_lines and (lines := _lines_that_matter(found, along, is_loud)):
        return _without_lines(found, along, lines, inquiry, most_lines - 1)
    if is_loud and inquiry.may_free:
        found = explained(found, inquiry)
    if found.checks and found.survives and not is_loud and along.best_lines:
        found = replace(found, checks=replace(found.checks, is_line_like=True))  # and may be lifted
    if found.survives and not (found.path or found.model.has_freedoms):
        found = against_the_sky(found)
    if found.survives and not found.path:
        return found

    # A line may be too weak to have made the candidate, and still spoil its fit.
    may_clean = most_lines and is_loud and inquiry.may_free
    if may_clean and (band := cleaning.lines_beneath(fit, fit.model.band)):
        again = _verdict_on(fit.again_in(band), replace(inquiry, chance=None), 0)
        if again.survives and not again.path:
            return _freed_of_a_line(again)
    if found.survives:
        return found
    # A loud line beside a star fills its background. And in short pieces that line's fit takes up
    # the star too, though no wandering line could have kept a star's phase through all the data.
    keeps_its_phase = is_loud and found.failure is not None and found.failure.test == "background"
    if evidence := along.evidence(may_wander=not keeps_its_phase):
        return _ruled(found, LINE, evidence)
    if inquiry.chance_of(fit) >= BEYOND_NOISE:
        return _ruled(found, NOISE)
    if apart := where_each_detector_peaks(fit):
        checks = vetoes.examine(apart.track, inquiry.lines)
        why = "its detectors are far louder apart than together"
        found = replace(found, fit=apart, checks=checks, failure=Failure(1, "vetoes", why))
    return _ruled(found, UNEXPLAINED)


def _ruled(found: Followed, word: str, why: str = "") -> Followed:
    assert found.failure
    failure = found.failure
    if word != NOISE and failure.test == "noise":  # it is loud, but not coherently
        failure = Failure(1, "growth", "it is loud in short segments, and not in long ones")
    if word == LINE and failure.test != "growth":
        failure = Failure(1, "vetoes", why)
    return replace(found, verdict=Verdict(word, why or failure.reason), failure=failure)


def _along_its_loudest_track(found: Followed, lines: Lines) -> LinesAlong:
    if found.checks and found.checks.along and found.fit.loudest_track is found.fit.track:
        return found.checks.along
    return LinesAlong(found.fit.loudest_track, lines)


def _lines_that_matter(found: Followed, along: LinesAlong, is_loud: bool) -> dict[TrackInRun, Line]:
    """A line also lifts thousands of templates a little, and noise lifts some the rest of the way.
    So even one that passes every test must do so without the line."""
    lines = along.certain_steady_lines() if found.survives and is_loud else along.best_lines
    if not lines:
        return {}
    edges = along.track.even_edges(found.model.band.span / found.fit.loudest.segments)
    before = along.track.fit_between(edges).total
    after = along.without(lines).fit_between(edges).total
    return lines if abs(after.excess - before.excess) > _MATTERS * before.excess else {}


def _without_lines(
    found: Followed,
    along: LinesAlong,
    lines: dict[TrackInRun, Line],
    inquiry: Inquiry,
    most_lines: int,
) -> Followed:
    """It is a line, unless something is left in its box. The sweep's chance was the line's."""
    inquiry = replace(inquiry, chance=None)
    left = cleaning.without_lines(found.fit, along, lines)
    elsewhere = _in_other_detectors(found.fit, {run.vector.detector for run in lines})
    is_seen_elsewhere = elsewhere and inquiry.is_worth_freedoms(elsewhere)
    power_of_lines = sum(line.power.excess for line in lines.values())
    is_much_left = left.loudest.power > _LEFT_BY_A_LINE * power_of_lines
    results = []
    is_promising = is_seen_elsewhere or is_much_left or not left.shortfall
    if is_promising and inquiry.is_worth_freedoms(left):
        results.append(_verdict_on(left, inquiry, most_lines))
    if elsewhere and is_seen_elsewhere and not any(one.survives for one in results):
        results.append(_verdict_on(elsewhere, inquiry, most_lines))

    for result in results:
        is_line_like = result.checks and result.checks.is_line_like
        # A path can be made of what lines leave behind, unless some detector has none.
        if result.survives and not is_line_like and (elsewhere or not result.path):
            return _freed_of_a_line(result)
    is_unexplained = [result.verdict.word == UNEXPLAINED for result in results]
    if results and is_unexplained[-1] and (is_seen_elsewhere or is_much_left):
        return results[is_unexplained.index(True)]
    why = along.confirmed_listed_line() or described(lines)
    return _ruled(replace(found, failure=found.failure or Failure(1, "vetoes", why)), LINE, why)


def _in_other_detectors(fit: CoherentFit, detectors: set[str]) -> CoherentFit | None:
    others = set(fit.model.band.detectors) - detectors
    return fit.again_in(fit.model.band.of(others)) if others else None


def _freed_of_a_line(found: Followed) -> Followed:
    return replace(found, verdict=found.verdict.freeing("line"))
