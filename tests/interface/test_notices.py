"""How a notice is worded, and how it travels."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import pytest

import pbh_prospects as pbh
from pbh_prospects.errors import collected, notify, spelled

TEXT = f"give {spelled('f_pbh=', '--f-pbh')}"


@pytest.mark.parametrize("kind", [pbh.Notice, pbh.InputError])
def test_a_message_keeps_both_wordings_through_a_pickle(kind):
    message = pickle.loads(pickle.dumps(kind(TEXT)))
    assert (str(message), message.for_command_line) == ("give f_pbh=", "give --f-pbh")


def test_a_warning_points_at_the_callers_line():
    with pytest.warns(pbh.Notice) as caught:
        pbh.rate(pbh.Shape.monochromatic(0.5), 1e-3, settings="current", noise="ET")
    assert {each.filename for each in caught} == {__file__}


def test_a_thread_collects_only_its_own_notices_and_each_once():
    def gather(text):
        with collected() as notices:
            for _ in range(500):
                notify(text)
        return notices

    with collected() as outer, ThreadPoolExecutor(4) as pool:
        gathered = list(pool.map(gather, "abcd"))
    assert gathered == [[pbh.Notice(text)] for text in "abcd"] and outer == []


def test_an_error_does_not_swallow_the_notices_before_it():
    with pytest.warns(pbh.Notice, match="first"), pytest.raises(pbh.InputError), collected():
        notify("first")
        raise pbh.InputError("then this")
