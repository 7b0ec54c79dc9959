"""A source's variants: the cells that they add, and their results in Python."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import py5vec
from benchmarks.trials.directed import CAS_A, DAY
from benchmarks.trials.ingredients import START
from py5vec.errors import InputError
from py5vec.loaders.lists.published_limits import read_published
from py5vec.searches.directed import division
from py5vec.searches.directed.search_cost import estimate_cost
from py5vec.searches.directed.setup import Setup
from py5vec.searches.directed.variants import extension_for, further_core_hours

BAND = (180.0, 180.1)
SOURCE = py5vec.Source(**CAS_A | {"age": 700}, frequency=BAND, coherence_days=30)
SETUP = Setup.of(SOURCE, START, START + 180 * DAY)


def planned(keys, *variants):
    """The source, its cells, and each variant's extension."""
    named = {f"v{number}": one for number, one in enumerate(variants)}
    source, extensions = replace(SOURCE, **keys, variants=named), {}
    setup = replace(SETUP, candidates_per_hz=source.candidates_per_hz)
    cells = division.cells_of(source, setup, BAND)
    for name in named:
        earlier = {other: one.own for other, one in extensions.items()}
        extensions[name] = extension_for(source.variant(name), cells, earlier)
    return source, cells, extensions


def times_swept(source, cells):
    """For each of many stars within its ranges."""
    rng, counts = np.random.default_rng(0), []
    for frequency in rng.uniform(*BAND, 500):
        first = rng.uniform(*source.spin_downs((frequency, frequency)))
        second = rng.uniform(*source.second_spin_downs((frequency, frequency), (first, first)))
        star = {"spin_down": first, "second_spin_down": second}
        counts.append(
            sum(all(min(c.box[k]) <= v <= max(c.box[k]) for k, v in star.items()) for c in cells)
        )
    return set(counts)


@pytest.mark.parametrize(
    ("keys", "variant"),
    [
        ({}, {"distance": 0.9}),
        ({}, {"age": 5100}),
        ({}, {"braking_index": (2, 7)}),
        ({}, {"spin_down": -1e-9}),
        ({"braking_index": (2, 7)}, {"age": 5100, "braking_index": 5}),
    ],
)
def test_a_variant_within_its_source_needs_no_cell(keys, variant):
    _, _, extensions = planned(keys, variant)
    assert extensions["v0"].used_by("v0") == ()


@pytest.mark.parametrize(
    ("keys", "variants"),
    [
        ({}, [{"age": 500}, {"age": 400}, {"age": 600}]),
        ({"braking_index": (4, 6)}, [{"braking_index": (2, 7)}, {"age": 500, "braking_index": 3}]),
        ({}, [{"spin_down": (-1e-9, 1e-9)}, {"second_spin_down": (-1e-19, 1e-18)}]),
        ({"age": None}, [{"age": 5100}]),
        ({"age": None, "spin_down": (-1e-9, 0)}, [{"age": 5100}]),
        ({}, [{"spin_down": -2e-8}]),
    ],
)
def test_each_star_of_a_wider_variant_is_swept_once(keys, variants):
    source, cells, extensions = planned(keys, *variants)
    every_cell = cells + [cell for one in extensions.values() for cell in one.own]
    for name, extension in extensions.items():
        used = cells + [cell for one in extension.used_by(name) for cell in extensions[one].own]
        assert times_swept(source.variant(name), used) == {1}
        assert times_swept(source.variant(name), every_cell) == {1}


def test_a_variant_borrows_only_from_those_that_it_needs():
    variants = {"age": 500}, {"spin_down": (0, 1e-9)}, {"age": 400}, {"age": 600}
    _, _, extensions = planned({}, *variants)
    assert extensions["v3"].used_by("v3") == ("v0",)


def test_the_cost_that_a_variant_adds_is_about_the_difference_of_two_searches():
    source = replace(SOURCE, variants={"young": {"age": 400}, "old": {"age": 900}})
    wider, own = (estimate_cost(one, SETUP, 2) for one in (source.variant("young"), source))
    hours = further_core_hours(source, {BAND: SETUP}, 2)
    assert hours["young"] == pytest.approx(wider.core_hours - own.core_hours, rel=0.15)
    assert hours["old"] == 0


@pytest.mark.parametrize(
    ("variants", "said"),
    [
        ({"far": {"coherence_days": 2}}, "variants.far has `coherence_days`.*a further source"),
        ({"far": {"distance": -1}}, "sources.CasA.variants.far.distance is -1"),
        ({"far away": {}}, "cannot name a folder"),
        ({"age": 5100}, "Name each"),
    ],
)
def test_a_mistake_is_named(variants, said):
    with pytest.raises(InputError, match=said):
        replace(SOURCE, variants=variants)


SMALL = replace(SOURCE, frequency=(100, 100.02), age=3000, distance=0.2, coherence_days=1)
VARIANTS = {"far": {"age": 9000, "distance": 0.9}, "young": {"age": 300}}


@cache
def searched(has_variants=True, **keys):
    data = py5vec.simulate_band("H1", START, 3 * DAY, (99.9, 100.1), asd=1e-23, seed=1)
    source = replace(SMALL, variants=VARIANTS if has_variants else None, **keys)
    return py5vec.directed_search(source, [data])


def test_variants_leave_the_sources_own_rows_as_they_are():
    assert searched().rows == searched(has_variants=False).rows


def test_another_distance_scales_what_the_same_limit_says_of_the_star():
    (near,), (far,) = searched().band_rows, searched().variants["far"].band_rows
    assert far["h0_ul95"] == near["h0_ul95"]
    assert far["ellipticity_ul95"] / near["ellipticity_ul95"] == pytest.approx(4.5)
    assert near["h0_age"] / far["h0_age"] == pytest.approx(4.5 * 3**0.5)


def test_a_wider_variant_has_the_limit_of_a_search_of_its_own():
    young, alone = searched().variants["young"], searched(has_variants=False, age=300)
    assert young.row["templates"] > 3 * searched().row["templates"]
    assert young.row["threshold"] > searched().row["threshold"]
    assert young.row["h0_ul95"] == pytest.approx(alone.row["h0_ul95"], rel=0.03, abs=0)


def test_variants_are_saved_with_their_source(tmp_path):
    searched().save(tmp_path / "result.h5")
    saved = py5vec.read_result(tmp_path / "result.h5")
    assert saved == searched()
    assert saved.variants["young"].band_rows == searched().variants["young"].band_rows


def test_a_variants_limits_are_not_tested_in_the_wrong_cells():
    with pytest.raises(InputError, match="cannot take a source's variant"):
        py5vec.check_limits(searched().variants["young"])


def test_the_figure_for_print_has_each_variant_and_the_published_limits(tmp_path):
    (tmp_path / "old.csv").write_text(
        "frequency,h0\n90,3e-24\n100.01,2e-24\n110,4e-24\n200,5e-24\n"
    )
    published = read_published({"An earlier search": tmp_path / "old.csv"})
    figure = py5vec.plot_source_limits(replace(searched(), published=published))
    assert [text.get_text() for text in figure.legends[0].texts] == [
        "CasA, 3000 yr, 0.2 kpc",
        "CasA, far, 9000 yr, 0.9 kpc",
        "CasA, young, 300 yr, 0.2 kpc",
        "An earlier search",
        "limit from its age",
    ]
    (axis,) = figure.axes
    assert axis.get_xlim() == SMALL.frequency
    assert list(axis.lines[-1].get_ydata()) == [3e-24, 2e-24, 4e-24]
    assert axis.lines[0].get_ydata()[0] == pytest.approx(searched().row["h0_age"], rel=1e-9, abs=0)
    assert axis.collections[0].get_segments()[0][0, 1] == searched().row["h0_ul95"]
    assert 2.54 * figure.get_figwidth() == pytest.approx(8.6, abs=0.05)


def test_a_variants_own_cells_share_one_allowance_of_candidates():
    keys = {"braking_index": (4, 6), "candidates_per_hz": 100_000}
    _, _, extensions = planned(keys, {"braking_index": (2, 7)})
    counts = [cell.candidates for cell in extensions["v0"].own]
    assert 10_000 <= sum(counts) <= 10_000 + len(counts)
