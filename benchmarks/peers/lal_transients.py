"""LAL's map of transients, from the same blocks as py5vec's or from its own."""

import lalpulsar
import numpy as np


def window_range(windows, durations):
    wanted = lalpulsar.transientWindowRange_t()
    wanted.type = 1 + (windows.shape == "exponential")
    wanted.t0, wanted.t0Band = int(windows.first), int(windows.starts[-1] - windows.first)
    wanted.tau, wanted.tauBand = int(durations[0]), int(durations[-1] - durations[0])
    wanted.dt0 = wanted.dtau = int(windows.block)
    return wanted


def atoms_of(blocks, windows):
    atoms = lalpulsar.CreateMultiFstatAtomVector(1)
    atoms.data[0] = lalpulsar.CreateFstatAtomVector(len(blocks.seconds))
    atoms.data[0].TAtom, unit = int(windows.block), blocks.M[0].max()
    for atom, time, y, M in zip(
        atoms.data[0].data, windows.edges, blocks.y.T, blocks.M.T, strict=False
    ):
        atom.timestamp = int(time)
        atom.Fa_alpha, atom.Fb_alpha = (complex(part) for part in y / np.sqrt(unit))
        atom.a2_alpha, atom.ab_alpha, atom.b2_alpha = (float(part) for part in M / unit)
    return atoms


def lal_map(atoms, wanted):
    found = lalpulsar.ComputeTransientFstatMap(atoms, wanted, False)
    return 2 * found.F_mn.data.copy()
