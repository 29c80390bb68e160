"""The GIL, threads, forks and the end of a solver."""

import multiprocessing
import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import cslr
import pytest
from numpy.testing import assert_array_equal

from flows import Sphere

forks = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")


def stepped(flow):
    flow.solver.advect_3d(flow.air, *flow.fluxes(), flow.q)
    return flow.q


def test_threads_change_no_bit():
    expected = stepped(Sphere())
    with ThreadPoolExecutor(3) as pool:
        for q in pool.map(lambda threads: stepped(Sphere(threads=threads)), [1, 2, 3]):
            assert_array_equal(q, expected)


def refusal_in_mid_step(call):
    """What a call raises on another thread in the middle of a step, or None if that thread missed the step."""
    flow = Sphere(n=32, levels=16, tracers=16)
    first_and_last = flow.q[0, ::15, 0, 0, 0]
    start = first_and_last.tolist()
    with ThreadPoolExecutor(1) as pool:
        step = pool.submit(flow.solver.advect, flow.air, *flow.fluxes("ij"), flow.q)
        while not step.done():
            # Only while the step runs has one level moved and another not.
            if sum(now != then for now, then in zip(first_and_last.tolist(), start)) == 1:
                try:
                    getattr(flow.solver, call)()
                except RuntimeError as refusal:
                    step.result()
                    return refusal
        return step.result()


@pytest.mark.parametrize("call", ["last_step", "finalize"])
def test_python_runs_during_a_step_and_is_refused_the_solver(call):
    refusal = next(filter(None, (refusal_in_mid_step(call) for _ in range(50))), None)
    assert "in use by another thread" in str(refusal)


def in_a_fork(check):
    child = multiprocessing.get_context("fork").Process(target=check)
    child.start()
    child.join(30)
    child.kill()
    assert child.exitcode == 0


@forks
def test_a_solver_with_one_thread_works_after_a_fork():
    flow, expected = Sphere(), stepped(Sphere())
    in_a_fork(lambda: assert_array_equal(stepped(flow), expected))


@forks
def test_a_solver_with_threads_is_refused_after_a_fork_and_can_be_dropped():
    flow, other, expected = Sphere(threads=2), Sphere(threads=2), stepped(Sphere())

    def check():
        with pytest.raises(RuntimeError, match="fork"):
            stepped(flow)
        flow.solver.finalize()
        del other.solver
        assert_array_equal(stepped(Sphere(threads=2)), expected)

    in_a_fork(check)
    assert_array_equal(stepped(flow), expected)


def test_a_finalized_solver_refuses_all_but_finalize():
    flow = Sphere()
    flow.solver.finalize()
    flow.solver.finalize()
    with pytest.raises(RuntimeError, match="finalized"):
        stepped(flow)


@pytest.mark.skipif(sys.platform != "linux", reason="it counts threads in /proc")
def test_threads_end_with_their_solver():
    before = set(os.listdir("/proc/self/task"))
    finalized, dropped = cslr.Solver(n=8, threads=3), cslr.Solver(n=8, threads=2)
    workers = set(os.listdir("/proc/self/task")) - before
    assert len(workers) == 3
    finalized.finalize()
    del dropped
    # The kernel lists a thread for a moment after it is joined.
    deadline = time.monotonic() + 10
    while workers & set(os.listdir("/proc/self/task")):
        assert time.monotonic() < deadline
        time.sleep(0.01)
