"""SFTs from LALSuite's Makefakedata with stars anywhere in the sky; LAL's 2F, and Weave."""

import subprocess

import numpy as np

from benchmarks.trials.ingredients import START, ephemeris_flags, program
from py5vec.demodulators import lal_ephemeris

NOISE = 1e-23
_LAL_NAMES = {"alpha": "Alpha", "delta": "Delta", "frequency": "Freq", "spin_down": "f1dot"}
_LAL_NAMES["second_spin_down"] = "f2dot"
_COVER = 1.2e-4  # of a frequency, on each side: the Earth's speed over c, and a little more


def make_sfts(folder, days, band, stars, seed=1, sft_seconds=1800):
    """In H1 and L1, by detector. Each star has a template for the middle of the data, and an `h0`.
    It may have a `cosi` and a `psi`."""
    sections = []
    for number, star in enumerate(stars):
        keys = {"cosi": 0.6, "psi": 0.3, "phi0": number, "refTime": START + days * 86400 // 2}
        keys |= {_LAL_NAMES.get(name, name): float(value) for name, value in star.items()}
        sections += [f"[TS{number}]", *(f"{key}={value}" for key, value in keys.items())]
    (folder / "stars.txt").write_text("\n".join(sections) + "\n")
    _call(
        folder,
        "lalpulsar_Makefakedata_v5",
        *("--IFOs=H1,L1", f"--sqrtSX={NOISE},{NOISE}", f"--randSeed={seed}", "--outSFTdir=."),
        *(f"--startTime={START}", f"--duration={days * 86400}", f"--Tsft={sft_seconds}"),
        *(f"--fmin={band[0]}", f"--Band={band[1] - band[0]}", *ephemeris_flags()),
        *(["--injectionSources=stars.txt"] if stars else []),
    )
    return {name: str(folder / f"{name[0]}-*.sft") for name in ("H1", "L1")}


def _call(folder, name, *flags):
    done = subprocess.run([program(name), *flags], cwd=folder, capture_output=True, text=True)
    assert not done.returncode, done.stderr[:2000]


def set_up_weave(path, count, length):
    """For the whole sky and one spin-down, in so many segments of a `length` in seconds."""
    earth, sun = (flag.partition("=")[2] for flag in ephemeris_flags())
    _call(
        path.parent,
        "lalpulsar_WeaveSetup",
        *(f"--output-file={path}", f"--first-segment={START}/{length}", f"--segment-count={count}"),
        *("--detectors=H1,L1", "--spindowns=1", "--metric-type=all-sky"),
        *(
            f"--ref-time={START + count * length // 2}",
            f"--ephem-earth={earth}",
            f"--ephem-sun={sun}",
        ),
    )


def weave(folder, setup, ranges, *flags):
    """Its header, and its loudest templates, in the folder's SFTs."""
    from astropy.io import fits

    _call(
        folder,
        "lalpulsar_Weave",
        *(f"--setup-file={setup}", "--output-file=out.fits", "--sft-files=*.sft", *flags),
        *(f"--{_LAL_NAMES[name].lower()}={low},{high}" for name, (low, high) in ranges.items()),
        *(f"--Fstat-assume-sqrtSX={NOISE},{NOISE}", "--Fstat-run-med-window=11"),
    )
    return fits.getheader(folder / "out.fits"), fits.getdata(folder / "out.fits", "mean2F_toplist")


def lal_sums(folder, count, length, stars):
    """LAL's resampling 2F at each star, summed over so many segments of a `length` in seconds."""
    import lal
    import lalpulsar

    options = lalpulsar.FstatOptionalArgs(lalpulsar.FstatOptionalArgsDefaults)
    options.FstatMethod, options.runningMedianWindow = lalpulsar.FMETHOD_RESAMP_BEST, 11
    options.assumeSqrtSX = lalpulsar.MultiNoiseFloor()
    options.assumeSqrtSX.length, options.assumeSqrtSX.sqrtSn[:2] = 2, NOISE
    frequencies = [star["frequency"] for star in stars]
    cover = min(frequencies) * (1 - _COVER), max(frequencies) * (1 + _COVER)
    every, bodies = lalpulsar.SFTdataFind(f"{folder}/*.sft", None), lal_ephemeris.load("DE421")[0]

    sums, results, point = (
        np.zeros(len(stars)),
        lalpulsar.FstatResults(),
        lalpulsar.PulsarDopplerParams(),
    )
    point.refTime = START + count * length // 2
    for segment in range(count):
        ends = (lal.LIGOTimeGPS(START + length * one) for one in (segment, segment + 1))
        files = lalpulsar.ReturnSFTCatalogTimeslice(every, *ends)
        data = lalpulsar.CreateFstatInput(files, *cover, 0.5 / length, bodies, options)
        for number, star in enumerate(stars):
            point.Alpha, point.Delta = star["alpha"], star["delta"]
            point.fkdot[:2] = star["frequency"], star["spin_down"]
            lalpulsar.ComputeFstat(results, data, point, 1, lalpulsar.FSTATQ_2F)
            sums[number] += results.twoF[0]
    return sums
