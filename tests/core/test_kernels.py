import subprocess
import sys

import pytest

INNER = """
from shortlist.core.kernels import lean_kernel
BASE = {base}

@lean_kernel
def step(number):
    return number + {step}
"""
OUTER = """
import sys
from inner import BASE, step
from shortlist.core.kernels import kernel

@kernel
def total():
    return step(BASE)

print(total(), "compiled" if "numba.np.arraymath" in sys.modules else "loaded")
"""


def run(folder, base, step):
    (folder / "inner.py").write_text(INNER.format(base=base, step=step))
    (folder / "outer.py").write_text(OUTER)
    return subprocess.check_output([sys.executable, "-B", folder / "outer.py"], text=True).strip()


def test_a_second_run_loads_its_kernels_without_the_compiler(tmp_path):
    assert [run(tmp_path, 10, 1) for _ in range(2)] == ["11 compiled", "11 loaded"]


@pytest.mark.parametrize(("base", "step"), [(10, 2), (20, 1)])
def test_a_change_in_another_file_is_compiled_into_a_kernel(tmp_path, base, step):
    run(tmp_path, 10, 1)
    assert run(tmp_path, base, step) == f"{base + step} compiled"
