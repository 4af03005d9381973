"""Settings and fixtures for all tests."""

import fcntl
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

ROOT = Path(__file__).resolve().parents[1]
# The tests are of the installed package.
sys.path[:] = [entry for entry in sys.path if Path(entry).resolve() != ROOT]

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Its idle threads spin, and slow the tests' own.

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark what needs the compiled export, and start with the slow files, so that the workers end together."""
    for item in items:
        if "exported" in item.fixturenames:
            item.add_marker("thorough")
    slow = {"test_regeneration", "test_builds", "test_docs", "test_examples", "test_export"}
    items.sort(key=lambda item: item.path.stem not in slow)


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def run():
    """Run a command with this environment's tools first on the path, and return its output."""

    def call(*command, cwd, status=0, **variables):
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        environment = {**os.environ, "PATH": path, **{name: str(value) for name, value in variables.items()}}
        done = subprocess.run(
            list(map(str, command)), cwd=cwd, env=environment, capture_output=True, text=True, timeout=1800
        )
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout if status == 0 else done.stdout + done.stderr

    return call


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run the command line in an empty folder, and return its status, its output and its errors."""
    from pycyclo.cli import main

    monkeypatch.chdir(tmp_path)

    def call(line):
        try:
            status = main(line.split())
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return call


@contextmanager
def shared_folder(factory, name):
    """Give one worker at a time a folder that all of them share."""
    base = factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / name
    folder.mkdir(exist_ok=True)
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield folder


@pytest.fixture(scope="session")
def exported(run, tmp_path_factory):
    """Return a folder with the whole exported library, compiled once for all workers."""
    with shared_folder(tmp_path_factory, "exported") as folder:
        if not (folder / "cyclo.o").exists():
            run("pycyclo", "export", ".", cwd=folder)
            # Intel's compilers put temporary arrays on the stack by default.
            run("gfortran", "-O2", "-std=f2008", "-frecursive", "-fstack-arrays", "-c", "cyclo.f90", cwd=folder)
    return folder


@pytest.fixture(scope="session")
def installed(run, root, tmp_path_factory):
    """Return the prefix of the installed library, built once for all workers."""
    with shared_folder(tmp_path_factory, "installed") as folder:
        if not (folder / "lib").exists():
            run("meson", "setup", "build", root, f"--prefix={folder}", "--libdir=lib", cwd=folder)
            run("meson", "install", "-C", "build", cwd=folder)
            shutil.rmtree(folder / "build")
    return folder
