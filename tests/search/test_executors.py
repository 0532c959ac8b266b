import os
import threading
import time

import psutil
import pytest

from neuroevo.errors import NeuroevoError
from neuroevo.search.executors import make_executor
from neuroevo.search.settings import ExecutorSettings

LOCAL = ExecutorSettings()


def test_one_worker_is_the_calling_thread():
    with make_executor(LOCAL, 1) as executor:
        threads = executor.map(lambda *_: threading.get_ident(), None, range(3), processes=True)
        assert set(threads) == {threading.get_ident()}


def test_threads_work_side_by_side_and_answer_in_order():
    def second_finishes_first(finished, item):
        if item == 0:
            assert finished.wait(30)
        finished.set()
        return item

    with make_executor(LOCAL, 2) as executor:
        assert list(executor.map(second_finishes_first, threading.Event(), [0, 1])) == [0, 1]


def test_an_interrupt_neither_waits_for_running_work_nor_starts_more():
    release, started, finished = threading.Event(), [], []

    def work(_, item):
        started.append(item)
        release.wait(30)
        finished.append(item)

    with pytest.raises(KeyboardInterrupt), make_executor(LOCAL, 2) as executor:
        executor.map(work, None, range(50))
        raise KeyboardInterrupt
    assert not finished
    release.set()
    assert len(started) <= 2


def test_processes_get_the_shared_data_once_pass_on_errors_and_end_with_the_executor():
    def count_calls(calls, item):
        calls.append(item)
        return 12 // item, os.getpid(), len(calls)

    shared = []
    with make_executor(LOCAL, 2) as executor:
        results = list(executor.map(count_calls, shared, [1, 2, 3, 4, 6], processes=True))
        with pytest.raises(ZeroDivisionError):
            list(executor.map(count_calls, shared, [0], processes=True))
    quotients, workers, calls = zip(*results, strict=True)
    assert quotients == (12, 6, 4, 3, 2)
    assert max(calls) >= 3
    assert not any(map(psutil.pid_exists, workers))


@pytest.mark.parametrize("options", [{"name": "dask"}, {"address": "auto"}])
def test_impossible_settings_are_refused(options):
    with pytest.raises(NeuroevoError, match="ray"):
        ExecutorSettings(**options)


def test_leaving_with_items_still_to_do_troubles_no_thread(monkeypatch):
    faults = []
    monkeypatch.setattr(threading, "excepthook", faults.append)
    with make_executor(LOCAL, 2) as executor:
        results = executor.map(
            lambda _, item: time.sleep(item), None, [0, *[60] * 50], processes=True
        )
        assert next(results) is None
    assert not faults
