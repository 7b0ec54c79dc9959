"""The directed sweep beside LALSuite's Weave, at equal mean loss of 2F, on one core.

A box like Cas A's, in H1 and L1, for each count of five-day segments that is given, or else for 18
and 36. Both read the same SFTs. First each finds the same loud injections in a small box, which
measures its loss, and the sweep is given the largest `mismatch` at which it loses no more than
Weave. Then both are timed on noise. Times are of the processor. About five minutes.
"""

import common  # isort: skip

import sys
from itertools import product

import numpy as np
from stages import bare_addition, bare_transform, cpu_seconds, stages

from benchmarks.peers.weave import Run
from benchmarks.trials.sweeps import each, exact_sum
from py5vec.scan.cost import sweep_seconds
from py5vec.scan.lattice import templates_in
from py5vec.scan.loss import losses
from py5vec.scan.sums.sweep import sweep

LENGTH = 5 * 86400
WEAVE = ("--semi-max-mismatch=0.2", "--coh-max-mismatch=0.1")
# Weave's default F-statistic is itself some 2% from the exact one, template by template. With these
# flags it takes 256 bins of each SFT on either side of the wave, which leaves out under 0.1%.
METHODS = {"by default": (), "exact": ("--Fstat-method=DemodGeneric", "--Fstat-Dterms=256")}
SPARE_BINS = 300  # in the SFTs, for that and for Weave's own padding of a box
INJECTIONS, SPACING, H0 = 40, 96 / LENGTH, 1e-24  # their 2F is some 1,400 in each segment


def cas_a(run):
    spins = {"spin_down": (-5e-9, -4.9e-9), "second_spin_down": (0, 1.2e-17)}
    return run.box(frequency=(200, 200.05), **spins)


def loudest_near(signals, templates, two_f):
    is_near = np.abs(templates["frequency"] - signals["frequency"][:, None]) < SPACING / 4
    assert is_near.any(axis=1).all()
    return np.max(is_near * two_f, axis=1)


def equal_loss(run):
    """The sweep's `mismatch` at which it loses no more than Weave of the same injections."""
    frequency = (200, 200 + INJECTIONS * SPACING)
    box = cas_a(run).with_ranges(frequency=frequency, spin_down=(-1e-11, 0))
    rng = np.random.default_rng(run.count)
    signals = box.draw(INJECTIONS, rng)
    signals["frequency"] = 200 + SPACING * (
        np.arange(INJECTIONS) + rng.uniform(0.45, 0.55, INJECTIONS)
    )
    run.make_sfts(box, each(signals), H0, SPARE_BINS)

    # Each is held to its own 2F at the true templates, so that only its grid's loss is counted.
    noise = 4 * run.count
    _, templates, mean_two_f = run.weave(box, *WEAVE, "--toplist-limit=30000")
    found = loudest_near(signals, templates, run.count * mean_two_f)
    theirs = 1 - (found - noise) / (run.lal_two_f(box, each(signals)) - noise)
    band = run.band(box)
    best = [exact_sum(band, run.scan(), one) for one in each(signals)]
    for mismatch in np.arange(round(theirs.mean(), 2) + 0.02, 0.02, -0.002):
        peaks = sweep(band, run.scan(mismatch, bin_size=32), box)
        found = loudest_near(signals, peaks.templates, peaks.two_f)
        ours = 1 - (found - noise) / (np.array(best) - noise)
        if ours.mean() <= theirs.mean():
            break
    predicted = losses(run.scan(mismatch), box, signals, band=band)
    for name, lost in {"Weave": theirs, "py5vec": ours, "as py5vec predicts": predicted}.items():
        error = lost.std() / np.sqrt(INJECTIONS)
        print(f"  loss, {name}: {lost.mean():.2%} ± {error:.2%}, at most {lost.max():.1%}")
    return mismatch


def agreement(run):
    """The sweep's mean 2F over Weave's, at each of Weave's templates in two tiny boxes."""
    signal = {"frequency": 200.0, "spin_down": -1e-10, "second_spin_down": 6e-18}
    held = run.box(
        frequency=(200 - 1 / LENGTH, 200 + 1 / LENGTH),
        spin_down=(-1e-10, -1e-10),
        second_spin_down=(6e-18, 6e-18),
    )
    boxes = {
        "round a signal": held.with_ranges(spin_down=(-1.02e-10, -0.98e-10)),
        "in noise": held.with_ranges(frequency=(200.002, 200.002 + 40 / LENGTH)),
    }
    both = boxes["round a signal"].with_ranges(frequency=(199.999, 200.003))
    run.make_sfts(both, [signal], H0 / 5, SPARE_BINS)
    band = run.band(both)
    flags = "--semi-max-mismatch=0.5", "--interpolation=FALSE", "--toplist-limit=60"
    for (name, box), (method, own) in product(boxes.items(), METHODS.items()):
        _, templates, theirs = run.weave(box, *flags, *own)
        excess = run.swept_at(band, templates) / theirs - 1
        print(f"  {len(theirs)} templates {name}, {theirs[-1]:.1f} to {theirs[0]:.1f}, {method}:")
        print(f"    {excess.mean():+.2%} ± {excess.std():.2%}, at most {np.abs(excess).max():.2%}")


def race(run, mismatch):
    box, scan = cas_a(run), run.scan(mismatch)
    run.make_sfts(box, spare_bins=SPARE_BINS)
    preparing, band = cpu_seconds(lambda: run.band(box))
    before = cpu_seconds(lambda: sweep(band, scan, box), repeats=2)[0]
    header, _, _ = run.weave(box, *WEAVE, "--toplist-limit=1000", "--time-search")
    after = cpu_seconds(lambda: sweep(band, scan, box), repeats=2)[0]
    ours, theirs = (before + after) / 2, header["CPU TOTAL"]

    count = templates_in(scan, box)
    print(f"  Weave: {theirs:.1f} s for {header['NSEMITPL']:.2g} templates, after loading")
    print(f"    coherent {header['CPU COH']:.1f} s, sums {header['CPU SEMISEG']:.1f} s")
    print(f"  py5vec at mismatch {mismatch:.3f}: {ours:.3f} s for {count:.2g} templates")
    print(f"    {before:.3f} s before Weave and {after:.3f} s after it")
    print(f"    its plan says {sweep_seconds(scan, box):.3f} s; SFTs to spectra {preparing:.1f} s")
    print(f"  {theirs / ours:.0f} times Weave's speed")
    stages(lambda: sweep(band, scan, box))
    unpruned = count * 3 * bare_addition()
    print(f"    the top level's bare additions would take {unpruned:.3f} s without pruning")
    tight = cpu_seconds(lambda: sweep(band, run.scan(0.08), box), repeats=2)[0]
    print(f"  py5vec at mismatch 0.08: {tight:.3f} s")


print(f"A bare pair of transforms takes {1e9 * bare_transform():.2f} ns a frequency")
print(f"A bare addition of a row takes {1e9 * bare_addition():.3f} ns a frequency")
print("The mean 2F over Weave's, less 1, in 18 segments")
with common.scratch() as folder:
    # Weave holds the antenna pattern constant over an SFT. In half an hour that changes 0.6% of the
    # noise's power, which scatters a mean 2F by 2%. So these SFTs are shorter.
    agreement(Run(folder, 18, LENGTH, sft_seconds=450))
for count in map(int, sys.argv[1:] or (18, 36)):
    print(f"{count} segments")
    with common.scratch() as folder:
        mismatch = equal_loss(Run(folder, count, LENGTH))
    with common.scratch() as folder:
        race(Run(folder, count, LENGTH), mismatch)
