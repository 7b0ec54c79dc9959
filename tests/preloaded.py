"""Commands without their start-up, which for most tests is longer than their work.

One process imports the libraries and runs nothing. Each command is a fork of it, so has its own
process, folder, environment and exit status. A second fork does the work of `running/warm.py`'s
server for that command's jobs. The demo, and the tests of installing, upgrading, killing, progress
and Slurm, start the command as a user does.
"""

import atexit
import multiprocessing
import os
import runpy
import signal
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

from py5vec.campaign.running import entry, warm

_forks = multiprocessing.get_context("forkserver")
_forks.set_forkserver_preload([__name__, "tests.preloaded_libraries"])


def run(program, arguments, *, cwd=None, variables=None, timeout=900):
    """As `subprocess.run` of Python on a module or a script, with errors among the output."""
    arguments, cwd = [str(word) for word in arguments], Path(cwd or ".").resolve()
    with tempfile.TemporaryDirectory() as folder, socket.socket(socket.AF_UNIX) as listener:
        address, output = f"{folder}/jobs", Path(folder, "output")
        listener.bind(address)
        listener.listen()
        environment = os.environ | {name: str(value) for name, value in (variables or {}).items()}
        environment |= {warm.COLD: "1", entry.WARM_SOCKET: address}
        server = _start(_serve_jobs, listener, _search_folder(arguments, cwd), environment)
        listener.close()  # so that, if the server dies, jobs start for themselves
        command = _start(_run_command, program, arguments, cwd, environment, output)
        try:
            command.join(timeout)
            status = command.exitcode
        finally:
            for process in (command, server):
                process.kill()
                process.join()
        assert status is not None, f"no end after {timeout} s: {output.read_text()}"
        return subprocess.CompletedProcess(arguments, status, output.read_text())


def _start(function, *arguments):
    process = _forks.Process(target=function, args=arguments)
    process.start()
    return process


def _search_folder(arguments, cwd):
    for flag, value in zip(arguments, arguments[1:], strict=False):
        if flag in ("-d", "--directory"):
            return cwd / value
    return cwd


def _adopt(environment):
    os.environ.clear()
    os.environ.update(environment)
    multiprocessing.set_start_method(None, force=True)  # as in a new interpreter


def _serve_jobs(listener, folder, environment):
    _adopt(environment)
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    while True:
        connection, _ = listener.accept()
        with connection:
            os.chdir(folder)
            warm._fork_job(listener, connection)


def _run_command(program, arguments, cwd, environment, output):
    _adopt(environment)
    os.chdir(cwd)
    with output.open("a") as file:
        os.dup2(file.fileno(), sys.stdout.fileno())
        os.dup2(file.fileno(), sys.stderr.fileno())
    sys.argv = [str(program), *arguments]
    try:
        if isinstance(program, Path):
            runpy.run_path(str(program), run_name="__main__")
        else:
            runpy.run_module(program, run_name="__main__", alter_sys=True)
    finally:
        atexit._run_exitfuncs()
