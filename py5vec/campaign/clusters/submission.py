"""One submission to a scheduler: some jobs, in a folder of their own under logs/cluster/.

The node runs no Snakemake. It runs a short script, which starts `node` on a manifest of the jobs.
Without a shared file system each input travels under a number, and all the outputs come back in
one archive. That exists however the jobs end, for HTCondor holds a job that lacks an output.
"""

import json
import os
import shlex
import shutil
import tarfile
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, cast

from py5vec import storage
from py5vec.campaign import layout
from py5vec.campaign.clusters.identity import identity
from py5vec.campaign.jobs import outcome
from py5vec.campaign.jobs.job import Job
from py5vec.campaign.jobs.step import Excerpt
from py5vec.campaign.steps import registry
from py5vec.errors import InputError
from py5vec.loaders.strain import osdf
from py5vec.storage import Record

ARCHIVE = "outputs.tar"
EXIT_STATUS = "exit_status.txt"  # the node's own word, in case the scheduler forgets the job
NO_ENVIRONMENT = 86  # an exit status that neither Python nor the shell gives
# CVMFS looks for a token in the environment with which the reading process was started.
_SCRIPT = """#!/bin/sh
{prepare}
if ! [ -d "$HOME" ] || ! [ -w "$HOME" ]; then HOME=${{_CONDOR_SCRATCH_DIR:-$(mktemp -d)}}; fi
export HOME OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1
if [ -n "$_CONDOR_CREDS" ] && [ -z "$BEARER_TOKEN_FILE" ]; then
    for token in "$_CONDOR_CREDS"/*.use; do
        if [ -f "$token" ]; then export BEARER_TOKEN_FILE="$token"; break; fi
    done
fi
found=$({python} -P -m py5vec.campaign.clusters.identity)
if [ "$found" != {identity} ]; then
    if {python} -P -c 'import py5vec'; then
        echo "The node $(uname -n) has other code: py5vec ${{found:-of an earlier release}}," \\
            "not {identity}. Install the same one wherever jobs run." >&2
    else
        echo "The node $(uname -n) cannot run py5vec with "{python}. >&2
    fi
    exit {status}
fi
exec {python} -P -m py5vec.campaign.clusters.node {manifest}
"""
_COMMAND_SCRIPT = """#!/bin/sh
cd {folder} && {command}
status=$?
echo $status > {exit_status}
exit $status
"""


def is_shared(path: str, prefixes: Iterable[str]) -> bool:
    return any(
        Path(path).is_relative_to(p) or Path(path).is_relative_to(os.path.realpath(p))
        for p in prefixes
    )


def raw_files(job: Job) -> list[tuple[str, int]]:
    """The names and sizes of the raw data that a job reads."""
    return (
        [(name, size) for name, size, _ in job.shared("files")] if "files" in job.settings else []
    )


@dataclass
class Submission:
    """`carried` are the files for the scheduler to take along, if the node cannot see them.
    `fetched` are the osdf:// addresses of those that it is to bring from elsewhere."""

    name: str
    jobs: Sequence[Job]
    folder: Path = field(init=False)
    carried: list[Path] = field(default_factory=list)
    fetched: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        parent = Path("logs/cluster")
        parent.mkdir(parents=True, exist_ok=True)
        self.folder = parent / Path(tempfile.mkdtemp(prefix=f"{self.name}-", dir=parent)).name
        self.folder.chmod(parent.stat().st_mode)
        self.script = self.folder / "run.sh"
        self.errors = self.folder / "errors.txt"
        self.events = self.folder / "events.txt"

    def prepare(
        self,
        inputs: Sequence[Sequence[str]],
        python: str,
        *,
        shared_paths: Sequence[str] | None = None,
        probe: Sequence[str] | None = None,
    ) -> None:
        """`inputs` are each job's. `shared_paths` are all that the node sees, or None if it sees
        everything. With `probe` it runs no jobs, and only looks for those files."""
        listed = [
            {"key": job.key, "inputs": list(own), "outputs": _outputs(job)}
            for job, own in zip(self.jobs, inputs, strict=True)
        ]
        for job in self.jobs:
            layout.log_file(job.key).unlink(missing_ok=True)
        manifest: Record = {"jobs": listed, "probe": probe}
        path = self.folder / "manifest.json"
        if shared_paths is None:
            first_line = f"cd {shlex.quote(str(Path.cwd()))} || exit {NO_ENVIRONMENT}"
            path_on_node = str(path)
        else:
            made = {name for job in listed for name in job["outputs"]}
            needed = [name for own in inputs for name in own if name not in made]
            raw = [name for job in self.jobs for name, _ in raw_files(job)]
            raw += filter(osdf.is_address, probe or ())
            manifest |= self._pack(needed, raw, shared_paths)
            first_line = f": > {ARCHIVE}"
            path_on_node = path.name
            self.carried.append(path)
        path.write_text(json.dumps(manifest))
        script = _SCRIPT.format(
            prepare=first_line,
            python=shlex.quote(python),
            identity=identity(),
            status=NO_ENVIRONMENT,
            manifest=shlex.quote(path_on_node),
        )
        self.script.write_text(script)
        self.script.chmod(0o755)

    def prepare_command(self, command: str) -> None:
        """In place of `prepare`, for a shell command on a node that sees everything."""
        script = _COMMAND_SCRIPT.format(
            folder=shlex.quote(str(Path.cwd())),
            command=command,
            exit_status=shlex.quote(str((self.folder / EXIT_STATUS).absolute())),
        )
        self.script.write_text(script)
        self.script.chmod(0o755)

    def _pack(self, inputs: list[str], raw: list[str], shared_paths: Sequence[str]) -> Record:
        """Where the node is to put each carried or fetched file, and its links to shared ones."""
        carried, folders = _files_and_folders(inputs)
        links = {}
        for name in dict.fromkeys(raw):
            if osdf.is_address(name):
                self.fetched.append(name)
            elif Path(name).is_absolute() and is_shared(name, shared_paths):
                continue
            elif is_shared(os.path.realpath(name), shared_paths):
                links[name] = os.path.realpath(name)
            else:
                carried.append(name)
        _require_distinct_names(self.fetched)
        self._stage(carried)
        return {"carried": carried, "folders": folders, "links": links, "fetched": self.fetched}

    def _stage(self, carried: list[str]) -> None:
        """Give each file its number. Of some, only the parts that these jobs read are sent."""
        wanted: dict[str, list[Excerpt]] = {}
        for job in self.jobs:
            for name, excerpt in registry.steps()[layout.step_of(job.key)].excerpts(job).items():
                wanted.setdefault(name, []).append(excerpt)
        for number, name in enumerate(carried):
            self.carried.append(path := self.folder / f"input{number}")
            if name in wanted:
                parts = [part for excerpt in wanted[name] for part in excerpt.parts]
                wanted[name][0].write(Path(name), path, parts)
            else:
                path.symlink_to(os.path.realpath(name))

    def unpack(self) -> None:
        """Put back the logs and outputs, and nothing else that the archive may hold."""
        if not (path := self.folder / ARCHIVE).exists() or not path.stat().st_size:
            return
        with tarfile.open(path) as archive:
            held = [m for m in archive if m.isfile() and ".." not in Path(m.name).parts]
            for job in self.jobs:
                _extract(archive, held, str(layout.log_file(job.key)))
                outputs = _outputs(job)
                has_finished = any(member.name == outputs[0] for member in held)
                if not has_finished:  # so its earlier products stay
                    continue
                remove_products(outputs)
                for name in reversed(outputs):  # the output with the fingerprint comes last
                    _extract(archive, held, name)

    def exit_status(self) -> int | None:
        """None unless a node that shares this folder has run the script to its end."""
        try:
            return int((self.folder / EXIT_STATUS).read_text())
        except (OSError, ValueError):
            return None

    def forget_exit_status(self) -> None:
        (self.folder / EXIT_STATUS).unlink(missing_ok=True)

    def has_begun(self) -> bool:
        return any(layout.log_file(job.key).exists() for job in self.jobs)

    def last_words(self, errors: Path | None = None) -> str:
        try:
            lines = (errors or self.errors).read_text(errors="replace").strip().splitlines()
        except OSError:
            lines = []
        return f" ({lines[-1].strip()[:300]})" if lines else ""

    def cause_of_death(self, errors: Path) -> str:
        """For a script that failed by itself."""
        if self.has_begun() or not self.jobs:
            return f"the job died{self.last_words(errors)}"
        return f"the job died before py5vec started{self.last_words(errors)}"

    def blame(self, reason: str, *, unless_known: bool = False) -> None:
        """Give the scheduler's reason to the job that was stopped by it, or the first not begun.
        With `unless_known`, a job's own reason for failing is enough."""
        ended = {job.key: outcome.read(job.key, job.fingerprint) for job in self.jobs}
        endings = {key: end and end.ending for key, end in ended.items()}
        if unless_known and outcome.FAILED in endings.values():
            return
        undone = [job for job in self.jobs if endings[job.key] != outcome.DONE] or self.jobs[-1:]
        for job in undone[:1]:
            outcome.close(job.key, job.fingerprint, outcome.FAILED, reason)

    def clean(self, *, succeeded: bool) -> None:
        """After a failure, what the scheduler wrote is kept for the user."""
        for path in (*self.carried, self.folder / ARCHIVE):
            path.unlink(missing_ok=True)
        if succeeded:
            shutil.rmtree(self.folder, ignore_errors=True)


def remove_products(names: Iterable[str]) -> None:
    for path in map(Path, names):
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)


def _extract(archive: tarfile.TarFile, members: Iterable[tarfile.TarInfo], name: str) -> None:
    """The file of that name, or the files in the folder of that name."""
    for member in members:
        if Path(member.name).is_relative_to(name):
            with storage.atomic(member.name) as scratch, scratch.open("wb") as file:
                shutil.copyfileobj(cast(IO[bytes], archive.extractfile(member)), file)


def _files_and_folders(inputs: Iterable[str]) -> tuple[list[str], list[str]]:
    """HTCondor carries no link to a folder, so a folder travels as the files in it."""
    files, folders = [], []
    for name in dict.fromkeys(inputs):
        if Path(name).is_dir():
            folders.append(name)
            files += [str(path) for path in sorted(Path(name).rglob("*")) if path.is_file()]
        else:
            files.append(name)
    return files, folders


def _require_distinct_names(addresses: Iterable[str]) -> None:
    """HTCondor puts all that it fetches in one folder, where one would replace the other."""
    by_name: dict[str, str] = {}
    for address in addresses:
        first = by_name.setdefault(Path(address).name, address)
        if first != address:
            raise InputError(
                f"{osdf.address(first)} and {osdf.address(address)} have one name. List only one."
            )


def _outputs(job: Job) -> list[str]:
    return [name for names in job.outputs.values() for name in names]
