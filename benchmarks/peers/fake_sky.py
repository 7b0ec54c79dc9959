"""SFTs from LALSuite's Makefakedata, with stars anywhere in the sky."""

import subprocess

from benchmarks.trials.ingredients import START, ephemeris_flags, program

NOISE = 1e-23
_LAL_NAMES = {"alpha": "Alpha", "delta": "Delta", "frequency": "Freq", "spin_down": "f1dot"}


def make_sfts(folder, days, band, stars, seed=1, sft_seconds=1800):
    """In H1 and L1, by detector. Each star has a template for the middle of the data, and an `h0`.
    It may have a `cosi` and a `psi`."""
    sections = []
    for number, star in enumerate(stars):
        keys = {"cosi": 0.6, "psi": 0.3, "phi0": number, "refTime": START + days * 86400 // 2}
        keys |= {_LAL_NAMES.get(name, name): float(value) for name, value in star.items()}
        sections += [f"[TS{number}]", *(f"{key}={value}" for key, value in keys.items())]
    (folder / "stars.txt").write_text("\n".join(sections) + "\n")
    command = [
        program("lalpulsar_Makefakedata_v5"),
        *("--IFOs=H1,L1", f"--sqrtSX={NOISE},{NOISE}", f"--randSeed={seed}", "--outSFTdir=."),
        *(f"--startTime={START}", f"--duration={days * 86400}", f"--Tsft={sft_seconds}"),
        *(f"--fmin={band[0]}", f"--Band={band[1] - band[0]}", *ephemeris_flags()),
        *(["--injectionSources=stars.txt"] if stars else []),
    ]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert not done.returncode, done.stderr[:2000]
    return {name: str(folder / f"{name[0]}-*.sft") for name in ("H1", "L1")}
