import time

import numba

from shortlist.actors import stopwatch


def test_the_clock_stands_still_while_numba_compiles(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(time, "perf_counter", lambda: now[0])

    def slow_to_compile():
        raise NotImplementedError

    @numba.extending.overload(slow_to_compile)
    def compile_it():
        now[0] += 100
        return lambda: 7

    began = stopwatch.working_time()
    assert numba.njit(lambda: slow_to_compile())() == 7
    now[0] += 1

    assert now[0] > 100
    assert round(stopwatch.working_time() - began, 6) == 1
