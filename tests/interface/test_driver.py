"""Threads, interrupts, forks, memory and imports."""

import sys
import tracemalloc

import numpy as np
import pytest

import pycyclo as pc

SETUP = """
import os, signal, threading, numpy as np, pycyclo as pc
pc.set_threads({threads})
def spectrum(points):
    return pc.emissivity(np.linspace(3e9, 3e10, points), 1e3, pc.Thermal(theta_e=1), rtol=1e-7)
"""


@pytest.mark.parametrize(("points", "rtol"), [(300_001, 1e-4), (203, 1e-6)])
def test_no_bit_depends_on_the_threads(points, rtol):
    results = []
    try:
        for threads in (1, 2, 7):
            pc.set_threads(threads)
            results.append(pc.emissivity(np.linspace(3e9, 3e10, points), 1e3, pc.Thermal(theta_e=0.1), rtol=rtol))
    finally:
        pc.set_threads(None)
    assert all(np.array_equal(results[0], other) for other in results)


def test_the_environment_sets_the_thread_count(monkeypatch):
    monkeypatch.setenv("PYCYCLO_THREADS", "3")
    assert pc.get_threads() == 3
    monkeypatch.setenv("PYCYCLO_THREADS", "many")
    with pytest.raises(ValueError, match="PYCYCLO_THREADS"):
        pc.get_threads()


def test_openmps_thread_count_comes_after_our_own(monkeypatch):
    monkeypatch.delenv("PYCYCLO_THREADS", raising=False)
    monkeypatch.setenv("OMP_NUM_THREADS", "7,1")
    assert pc.get_threads() == 7
    monkeypatch.setenv("PYCYCLO_THREADS", "3")
    assert pc.get_threads() == 3


@pytest.mark.parametrize(
    ("files", "count"),
    [
        ({"cpu.max": "max 100000"}, 64),
        ({"cpu.max": "250000 100000"}, 3),
        ({"job/cpu.max": "200000 100000", "job/step/cpu.max": "max 100000"}, 2),
        ({"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"}, 1),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 64),
    ],
)
def test_a_control_groups_quota(monkeypatch, tmp_path, files, count):
    for name, text in (files | {"own": "0::/job/step"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    for name in ("PYCYCLO_THREADS", "OMP_NUM_THREADS"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr("pycyclo.engine.threads._CGROUPS", tmp_path)
    monkeypatch.setattr("pycyclo.engine.threads._OWN_CGROUPS", tmp_path / "own")
    assert pc.get_threads() == count


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize(
    "call",
    [
        "spectrum(10_000_000)",
        "pc.emissivity([3e11] * 9, 1e3, pc.Tabulated(gamma, noisy), rtol=1e-9)",
        "pc.legacy.cyclo_population_angle(np.full(10**6, 3e11), 1e3, 4, [*gamma, *noisy], 1.0, 1.0, 0)",
        "pc.legacy.cyclo_kernel(np.geomspace(1e9, 1e14, 2000), np.geomspace(1, 99, 2000), 1e3, 4)",
    ],
    ids=["many", "costly", "legacy", "kernel"],
)
def test_ctrl_c_interrupts_hours_of_work(run, tmp_path, threads, call):
    script = f"""
gamma = np.geomspace(1.01, 1e3, 100_000)
noisy = gamma**-2.5 * np.random.default_rng(0).uniform(0.9, 1.1, gamma.size)
expected = spectrum(3)
signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
try:
    {call}
except KeyboardInterrupt:
    print("interrupted", np.array_equal(spectrum(3), expected))
"""
    assert run(sys.executable, "-c", SETUP.format(threads=threads) + script, cwd=tmp_path).strip() == "interrupted True"


def test_a_forked_child_computes(run, tmp_path):
    script = """
expected = spectrum(40)
if (child := os.fork()) == 0:
    os._exit(int(not np.array_equal(spectrum(40), expected)))
print(os.waitpid(child, 0)[1])
"""
    assert run(sys.executable, "-c", SETUP.format(threads=2) + script, cwd=tmp_path).strip() == "0"


@pytest.mark.parametrize(
    "call",
    [
        lambda nu: pc.emissivity(nu, 1e3, pc.Thermal(theta_e=0.1)),
        lambda nu: pc.power(nu, 1e3, beta=0.3, harmonics=[1, 3]),
        lambda nu: pc.absorption(nu[:1000], 1e3, pc.Thermal(theta_e=nu[::1000, None] / 1e10)),
    ],
)
def test_memory_stays_near_that_of_the_result(call):
    nu = np.linspace(3e9, 3e10, 1_000_000)
    tracemalloc.start()
    result = call(nu)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * result.nbytes + 1e6 * pc.get_threads()


def test_the_import_works_in_the_source_folder(run, root):
    script = "import pycyclo; from pycyclo import legacy; print(legacy.cyclo_slab(2.0, 0.0, 3.0), pycyclo.__version__)"
    assert run(sys.executable, "-B", "-c", script, cwd=root, PYTHONSAFEPATH="").strip() == f"(6.0, 0) {pc.__version__}"


def test_the_import_is_light(run, tmp_path):
    script = "import sys, pycyclo; print(*(name in sys.modules for name in ('scipy', 'astropy', 'tqdm', 'matplotlib')))"
    assert run(sys.executable, "-c", script, cwd=tmp_path).split() == ["False"] * 4


@pytest.mark.parametrize("size", [8000, 32768, 33000])
def test_scratch_stays_well_below_the_results(size):
    field, electrons = np.full(size, 30.0), pc.Thermal(theta_e=10)
    tracemalloc.start()
    eight = pc.stokes_coefficients(230e9, field, electrons, angle=1.0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.8 * np.array(eight).nbytes


def test_a_result_keeps_no_memory_but_its_own():
    nu, hot = np.geomspace(1e10, 1e12, 5000), pc.Thermal(theta_e=10)
    for result in (*pc.stokes_coefficients(nu, 10, hot, angle=1), *pc.ray(nu[:, None], 10, hot, 1e9, angle=1)):
        assert (result if result.base is None else result.base).nbytes == result.nbytes
