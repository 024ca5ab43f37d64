"""What a study costs beside bare calls of `repeat`, and how that grows with its size."""

import itertools
import json
import shutil
import subprocess
import sys

import numpy as np
import pytest

import fastinit

_MOST_OVERHEAD = 1.15
_SHAPES = {
    "51 runs of 10,000 D": {"functions": [1, 5, 10, 15, 21], "runs": 51, "budget": 100_000},
    "51 runs of 1,000 D": {"functions": [1, *range(3, 31)], "runs": 51, "budget": 10_000},
    "50,000 runs of 100 D": {"functions": [5], "runs": 50_000, "budget": 1_000},
}
#: Runs a command after a small one has loaded the kernels. Prints its seconds and peak megabytes.
_MEASURED = """
import json, pathlib, resource, sys, time
from fastinit.cli import main
warm_up, command = json.loads(sys.argv[1])
assert main(warm_up) == 0
began = time.perf_counter()
assert main(command) == 0
seconds = time.perf_counter() - began
if sys.platform == "linux":  # where ru_maxrss would include the parent's memory
    status = pathlib.Path("/proc/self/status").read_text()
    peak = 1024 * int(status.split("VmHWM:")[1].split()[0])
else:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(json.dumps([seconds, peak / 1e6]))
"""


@pytest.mark.parametrize("threads", [1, None], ids=["one thread", "all threads"])
@pytest.mark.parametrize("shape", _SHAPES)
def test_a_study_beside_repeat(compare, timed, tmp_path, shape, threads):
    options = _SHAPES[shape] if timed else {"functions": [5], "runs": 4, "budget": 1_000}
    inits = ["uniform", "canopy-kmeans"] if options["runs"] <= 51 else ["uniform"]
    folders = (tmp_path / str(number) for number in itertools.count())

    def study():
        where = {"out": next(folders), "threads": threads, "progress": False}
        return fastinit.run_study(inits=inits, solvers="de", **options, **where).made

    def bare():
        same = {"runs": options["runs"], "budget": options["budget"], "threads": threads}
        return sum(
            len(fastinit.repeat(problem, init=init, solver="de", rng=0, trace=False, **same).fun)
            for problem in map(fastinit.cec2017, options["functions"])
            for init in inits
        )

    work = f"study, {shape}, {'one thread' if threads else 'all threads'}"
    compare(work, study, "bare repeat", bare, "run", at_least=1 / _MOST_OVERHEAD, rounds=5)
    shutil.rmtree(tmp_path)


def _rastrigin(x):
    return (x * x - 10 * np.cos(2 * np.pi * x) + 10).sum(axis=1)


def test_a_study_of_a_numpy_function_beside_repeat(compare, timed, tmp_path):
    problem = {"bounds": [(-5, 5)] * 10, "vectorized": True}
    size = {"runs": 51, "budget": 100_000} if timed else {"runs": 4, "budget": 1_000}
    folders = (tmp_path / str(number) for number in itertools.count())

    def study():
        where = {"out": next(folders), "problems": {"function": _rastrigin, **problem}}
        return fastinit.run_study(inits="uniform", solvers="de", **size, **where).made

    def bare():
        method = {"init": "uniform", "solver": "de", "rng": 0, "trace": False}
        return len(fastinit.repeat(_rastrigin, **problem, **size, **method).fun)

    work = "study, 51 runs of a NumPy function"
    compare(work, study, "bare repeat", bare, "run", at_least=1 / _MOST_OVERHEAD, rounds=5)


def _measure(warm_up, command):
    words = json.dumps([warm_up, command], default=str)
    done = subprocess.run([sys.executable, "-c", _MEASURED, words], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout.splitlines()[-1])


def test_a_million_runs(benchmark, record, timed, tmp_path):
    def study(runs):
        options = [
            "--functions",
            "1,3-6",
            "--inits",
            "uniform,lhs",
            "--solvers",
            "de",
            "--budget",
            "1000",
        ]
        return ["run", *options, "--runs", str(runs // 10), "--out", tmp_path / str(runs)]

    few, many = (100_000, 1_000_000) if timed else (20, 200)
    small = _measure(study(10), study(few))
    large = benchmark.pedantic(_measure, (study(10), study(many)), rounds=1)
    report = _measure(["report", tmp_path / "10"], ["report", tmp_path / str(many)])
    assert len(fastinit.load(tmp_path / str(many), columns=["run"])) == many
    page = (tmp_path / str(many) / "report/report.html").stat().st_size
    shutil.rmtree(tmp_path)

    times = f"{large[0]:.3g} s against {small[0]:.3g} s"
    peaks = f"{large[1]:.0f} MB against {small[1]:.0f} MB"
    reported = f"{report[1]:.0f} MB, {report[0]:.2g} s, a page of {page / 1e3:.0f} kB"
    record("1,000,000 runs, time", "100,000 runs", large[0] / small[0], times, at_most=11)
    record("1,000,000 runs, memory", "100,000 runs", large[1] / small[1], peaks, at_most=1.2)
    record("1,000,000 runs, memory", "1 GB", large[1] / 1e3, at_most=1)
    record("their report, memory", "1 GB", report[1] / 1e3, reported, at_most=1)
