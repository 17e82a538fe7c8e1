"""A seed gives the same plan whichever code the libraries pick for the CPU."""

import ast
import os
import platform
import subprocess
import sys

import pytest
from numpy._core._multiarray_umath import __cpu_dispatch__, __cpu_features__
from support import ROOT

needs_avx2 = pytest.mark.skipif(
    platform.machine() != "x86_64" or not (__cpu_features__["AVX2"] and __cpu_features__["FMA3"]),
    reason="the promise is for x86-64 with AVX2 and FMA",
)
PLANS = """
import pandas as pd, vrpsd

points = vrpsd.generate(40, seed=7).coordinates
places = pd.DataFrame({"lon": points[:, 0] / 7, "lat": points[:, 1] / 3, "demand": range(41)})
for fleet in ("single", "unlimited"):
    for instance in (
        vrpsd.generate(45, layout="uniform", fleet=fleet),
        vrpsd.from_dataframe(places, 150, demand="poisson", fleet=fleet),
        vrpsd.from_dataframe(places, 700, demand="normal:0.3", fleet=fleet),
        vrpsd.from_dataframe(places, 45, demand="poisson", fleet=fleet),
    ):
        for algo in ("hybrid", "ga", "bianchi_ils"):
            result = vrpsd.solve(instance, algo, generations=2, evaluations=8000)
            print(instance.content_hash, result.routes, result.cost.hex(), result.evaluations)
"""
COLUMNS = """
full = vrpsd.from_dataframe(places, 83, demand="poisson", fleet="minimum")
for algo in ("hybrid", "exact"):
    result = vrpsd.solve(full, algo, evaluations=200_000)
    print(result.routes, result.cost.hex(), result.lower_bound, result.evaluations)
"""
# numpy has a version of each for some CPUs; vrpsd.problem.portable has what the solver needs.
BY_CPU = {"dot", "vdot", "inner", "matmul", "einsum", "tensordot", "linalg", "convolve", "cbrt"}
BY_CPU |= {
    "exp",
    "exp2",
    "expm1",
    "log",
    "log2",
    "log10",
    "log1p",
    "power",
    "geomspace",
    "logspace",
}
BY_CPU |= {"sin", "cos", "tan", "arcsin", "arccos", "arctan", "arctan2", "tanh", "argpartition"}


def plans(more="", **variables):
    command = [sys.executable, "-c", PLANS + more]
    return subprocess.check_output(command, env=os.environ | variables, text=True).splitlines()


@pytest.fixture(scope="module")
def usual():
    return plans()


@needs_avx2
@pytest.mark.slow
def test_other_blas_kernels_and_narrower_numpy_give_the_same_plans(usual):
    narrow = {
        "OPENBLAS_CORETYPE": "Nehalem",
        "NPY_DISABLE_CPU_FEATURES": " ".join(__cpu_dispatch__),
    }
    assert (len(usual), plans(**narrow)) == (24, usual)


@needs_avx2
@pytest.mark.slow
def test_kernels_for_another_cpu_give_the_same_plans(tmp_path):
    other = {
        "NUMBA_CPU_NAME": "haswell",
        "NUMBA_CPU_FEATURES": "",
        "NUMBA_CACHE_DIR": str(tmp_path),
    }
    other |= {"NPY_DISABLE_CPU_FEATURES": " ".join(__cpu_dispatch__)}
    assert plans(COLUMNS, **other) == plans(COLUMNS)


def lets_the_cpu_choose(node):
    if isinstance(node, ast.Call) and ast.unparse(node.func).endswith("argsort"):
        return "stable" not in ast.unparse(node)
    if isinstance(node, ast.Attribute):
        return node.attr in BY_CPU and ast.unparse(node.value) not in ("math", "portable")
    return isinstance(node, ast.MatMult)


@pytest.mark.parametrize("package", ["problem", "io", "evaluation", "search"])
def test_the_solver_uses_no_arithmetic_that_the_cpu_chooses(package):
    for path in (ROOT / "vrpsd" / package).rglob("*.py"):
        nodes = ast.walk(ast.parse(path.read_bytes()))
        assert not [ast.dump(node) for node in nodes if lets_the_cpu_choose(node)], path
