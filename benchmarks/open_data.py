"""The most scratch disk that one day of open data takes, and ten. About a minute.

The files are of full length but sampled at 64 Hz, and come from a server on the loopback address.
The disk is looked at whenever a file is asked for, and that file is counted as if it were there.
"""

import common  # isort: skip

import os
import subprocess
import sys

import numpy as np

from benchmarks.trials.folders import configure
from benchmarks.trials.gwosc_server import OpenDataServer, publish
from benchmarks.trials.ingredients import BASIC

START, RATE, SECONDS = 1370001408, 64, 4096


def most_scratch(server, search, days):
    """In bytes: of the strain, and of all that is deleted in the end."""
    data = f"data: {{H1: {{open_data: O4a, end: {START + days * 86400}}}}}"
    configure(search, "pulsars: J.par\ninference: {nested: none}\n" + data)
    (search / "J.par").write_text(f"{BASIC}F0 10")
    seen = []

    def size(folder):
        files = (search / "results/open_data" / folder).rglob("*.*")
        return sum(path.stat().st_size for path in files)

    def look(name):
        strain = size("strain") + (server.folder / name).stat().st_size
        seen.append((strain, strain + size("work")))

    server.before_sending = look
    server.sent.clear()
    command = [
        sys.executable,
        "-m",
        "py5vec",
        "run",
        "-d",
        search,
        "results/upper_limits.csv",
        "-c8",
    ]
    subprocess.run(command, env=os.environ | server.variables, check=True, capture_output=True)
    return np.max(seen, axis=0)


with common.scratch() as folder, OpenDataServer(folder / "published") as server:
    server.page_size, rng = 100, np.random.default_rng(0)
    for start in range(START, START + 10 * 86400, SECONDS):
        file = publish(
            server.folder, "H1", start, 1e-22 * rng.standard_normal(SECONDS * RATE), RATE
        )
    for days in (1, 10):
        strain, everything = most_scratch(server, folder / f"days-{days}", days)
        print(
            f"{days} days: {len(server.copies)} files, each sent {max(server.copies.values()):g} "
            f"times. At most {strain / file.stat().st_size:.2f} files of strain on the disk, and "
            f"{(everything - strain) / 1e6:.2f} MB of unfinished bands"
        )
