import threading
from types import SimpleNamespace

import pytest

from pages.widgets.common.store import OpenModel
from tralfm_core.errors import TralfmError


@pytest.fixture
def opened():
    return OpenModel(SimpleNamespace(id="", model=None))


def test_what_was_prepared_is_not_worked_out_again(opened):
    done, made = threading.Event(), []
    for _ in range(2):
        opened.prepare("page", [lambda: made.append(opened.once("answer", lambda: 42)), done.set])
    assert done.wait(30) and made == [42] and opened.once("answer", lambda: 0) == 42


def test_a_failure_is_not_kept(opened):
    def fail():
        raise TralfmError("Too few.")

    with pytest.raises(TralfmError):
        opened.once("answer", fail)
    assert not opened.has("answer")
    assert opened.once("answer", lambda: 42) == 42 and opened.has("answer")


def test_work_done_ahead_does_not_count_as_a_visitors_click(opened):
    done, asked = threading.Event(), []
    steps = [
        lambda: asked.append(opened._asked),
        lambda: opened.once("answer", lambda: 42),
        lambda: asked.append(opened._asked),
        done.set,
    ]
    opened.prepare("page", steps)
    assert done.wait(30) and asked[0] == asked[1]
    opened.once("answer", lambda: 42)
    assert opened._asked > asked[1]
