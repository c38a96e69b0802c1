"""Ctrl-C, timeouts, and what other threads can do meanwhile."""

import os
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

import numpy as np
import pytest

import muvm

ENDLESS = 'PRINT "begun"; WHILE 1 DO P5←SIN(P5);'
# It takes minutes, and prints at its first sample.
SLOW = """INSTRUMENT SLOW; VARIABLE /N, /K, /X; N←N+1; IF N=1 THEN R_PRINT "begun";
    FOR K←1 STEP 1 UNTIL 2000 DO X←SIN(X+K); OUT(X) END; PLAY; SLOW 0 300; FINISH;"""


class Trigger:
    """Stands for standard output, and has another thread act soon after the piece first prints."""

    def __init__(self, action):
        self.timer = threading.Timer(0.05, action)

    def write(self, text):
        if "begun" in text:
            self.timer.start()

    def flush(self):
        pass


@pytest.fixture
def ctrl_c_once_begun(monkeypatch):
    # A shell starts its background jobs with this signal ignored.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda: monkeypatch.setattr(sys, "stdout", Trigger(lambda: signal.raise_signal(signal.SIGINT)))
    signal.signal(signal.SIGINT, handler)


@pytest.mark.parametrize("piece", [ENDLESS, SLOW], ids=["I-time", "R-time"])
def test_ctrl_c_stops_a_render_and_leaves_no_file(piece, engine, ctrl_c_once_begun):
    ctrl_c_once_begun()
    with pytest.raises(KeyboardInterrupt):
        muvm.render_to_file(piece, "a.wav", engine=engine, block=64)
    assert os.listdir() == []


def test_an_engine_goes_on_after_ctrl_c(ctrl_c_once_begun):
    live = muvm.Engine(SLOW)
    ctrl_c_once_begun()
    with pytest.raises(KeyboardInterrupt):
        live.process(48000 * 300)
    assert 0 < live.position < 48000 * 300
    ctrl_c_once_begun()
    with pytest.raises(KeyboardInterrupt):
        live.run(ENDLESS)
    live.run("INSTRUMENT X; VARIABLE I; FOR I←1 STEP 1 UNTIL 1000000 DO P6←1; OUT(2048000) END;")
    live.note("X", 0, 1)
    assert live.process(1)[0, 0] == pytest.approx(1000, abs=0.01)


@pytest.mark.parametrize("call", ["render", "process"])
def test_other_threads_run_while_sound_is_computed(call):
    quiet = SLOW.replace("N=1", "N=0")
    live, interval, turns = muvm.Engine(quiet), sys.getswitchinterval(), 0
    compute = {"render": lambda: muvm.render(quiet, to=0.1).samples, "process": lambda: live.process(4800)}
    # With such an interval, this thread runs only while the other has let go of the GIL by itself.
    sys.setswitchinterval(1000)
    try:
        with ThreadPoolExecutor(1) as pool:
            work = pool.submit(compute[call])
            while not wait([work], 0.001).done:
                turns += 1
    finally:
        sys.setswitchinterval(interval)
    assert len(work.result()) == 4800
    assert turns > 5


def test_a_timeout_is_an_error_at_the_place():
    with pytest.raises(muvm.Error, match=r"timed out after 0\.05 s") as caught:
        muvm.render(ENDLESS, timeout=0.05)
    assert caught.value.line == 1


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs a FIFO")
def test_work_that_cannot_stop_is_left_behind():
    os.mkfifo("a.muscmp")
    with pytest.raises(muvm.Error, match="timed out"):
        muvm.render_files("a.muscmp", timeout=0.05)
    Path("a.muscmp").write_text("")


def test_an_interrupted_render_resumes_only_with_the_same_arrays(ctrl_c_once_begun):
    piece = """INSTRUMENT X; VARIABLE /N, /K, /Y; N←N+1; IF N=1 THEN R_PRINT "begun";
        FOR K←1 STEP 1 UNTIL 500 DO Y←SIN(Y+K); OUT(T[0]*Y+INA) END; PLAY; X 0 4; FINISH;"""
    options = {"tables": {"T": [100]}, "input": np.linspace(0, 0.5, 200000), "format": "f64", "block": 256}
    ctrl_c_once_begun()
    with pytest.raises(KeyboardInterrupt):
        muvm.render_to_file(piece, "a.wav", checkpoint_every=30, **options)
    for change, words in [
        ({"tables": {"T": [101]}}, "table T has changed"),
        ({"input": [0]}, "input has changed"),
    ]:
        with pytest.raises(muvm.Error, match=words):
            muvm.render_to_file(piece, "a.wav", resume=True, **options | change)
    sys.stdout = Trigger(lambda: None)
    muvm.render_to_file(piece, "a.wav", resume=True, **options)
    assert sys.stdout.timer.ident is None, "the first sample was not computed again"
    muvm.render_to_file(piece, "b.wav", **options)
    assert Path("a.wav").read_bytes() == Path("b.wav").read_bytes()
