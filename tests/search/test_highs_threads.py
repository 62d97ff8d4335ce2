"""HiGHS has one pool of threads for a process. A proof must neither fill it nor spoil it."""

from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
import psutil
import pytest
from scipy.optimize import linprog
from support import close

from pbh_prospects.optimise.peaks.programme import Programmes


@pytest.fixture(autouse=True)
def no_pool():
    highspy.Highs.resetGlobalScheduler(True)
    yield
    highspy.Highs.resetGlobalScheduler(True)


def users_solve(threads):
    """Whether it succeeds."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", threads)
    highs.minimize(highs.addVariable(1, 2))
    return highs.getModelStatus() == highspy.HighsModelStatus.kOptimal


def our_solve(programmes):
    """The least of -x - 2y with x + y <= 1.5 is -2.5."""
    least = programmes.solve(np.array([-1.0, -2.0]), np.array([[1.0, 1.0, 1.5]])).least
    assert least == close(-2.5, 1e-6)


def test_a_proof_keeps_to_one_thread_and_leaves_the_user_a_free_choice():
    before = psutil.Process().num_threads()
    with Programmes() as programmes:
        our_solve(programmes)
        assert psutil.Process().num_threads() <= before
        # Half of a small machine is one thread too, so check that we asked for it.
        assert programmes._quick.getOptions().threads == 1
    assert users_solve(3)


def test_a_proof_accepts_the_users_pool_and_leaves_it_standing():
    assert users_solve(3) and not users_solve(2), "HiGHS no longer refuses another number"
    before = psutil.Process().num_threads()
    with Programmes() as programmes:
        our_solve(programmes)
    assert psutil.Process().num_threads() == before and users_solve(3)


def test_scipy_solves_before_during_and_after_a_proof():
    def solved():
        return linprog([1.0], bounds=[(1, 2)]).success

    assert solved()
    with Programmes() as programmes:
        our_solve(programmes)
        assert solved()
        our_solve(programmes)
    assert solved()


def test_proofs_may_overlap_in_threads():
    def proof(_):
        with Programmes() as programmes:
            for _ in range(20):
                our_solve(programmes)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(proof, range(16)))
    assert users_solve(3)
