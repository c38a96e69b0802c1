"""An engine, driven block by block."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import muvm

DC = "VARIABLE /GAIN; GAIN←1; INSTRUMENT DC; OUT(2048*P3*GAIN) END;"


def mono(live, frames):
    return live.process(frames)[:, 0].tolist()


def test_every_event_falls_on_its_frame(engine):
    live = muvm.Engine(DC, srate=1000, engine=engine)
    assert (live.rate, live.channels, live.inputs, mono(live, 1)) == (1000, 1, 0, [0])
    live.note("dc", 0.001, 0.002, 1)
    live.release(live.hold("DC", 0.004, np.float32(2)), after=0.008)
    live.set("gain", 3, after=0.006)
    assert live.note_count == 2
    assert mono(live, 10) == [0, 1, 1, 0, 2, 2, 6, 6, 0, 0]
    assert (live.position, live.note_count, live.process(0).shape) == (11, 0, (0, 1))


def test_blocks_of_any_size_make_the_render():
    piece = "INSTRUMENT X; PAN(PLUCK(900, P3, 1), -.5) END;"
    live = muvm.Engine(piece)
    live.note("X", 0.01, 0.09, 330)
    blocks = np.concatenate([live.process(frames) for frames in [1, 63, 3000, 1736]])
    assert_allclose(blocks, muvm.render(piece + "PLAY; X .01 .09 330; FINISH;"), atol=1e-12)


def test_tables_can_be_given_and_changed():
    live = muvm.Engine("INSTRUMENT X; OUT(OSCIL(2048, 1, T)) END;", tables={"T": [1, 2, 3]}, srate=1000)
    live.note("X", 0, 0.004)
    assert mono(live, 4) == [1, 2, 3, 1]
    live.set("T", np.array([5, 0, 6], "i2")[::2])
    live.swap("ARRAY T(512); INSTRUMENT X; OUT(OSCIL(-2048, 1, T)) END; PLAY; X 0 1; FINISH;")
    live.note("X", 0, 1)
    assert mono(live, 4) == [-5, -6, -3, -5]


def test_more_text_midi_and_silence():
    live = muvm.Engine(channels=2, instrument="HZ")
    live.run("INSTRUMENT HZ; OUTB←OUTB+2048*P3 END;")
    live.midi(np.array([0x90, 69, 100]))
    assert_array_equal(live.process(1), [[0, 440]])
    live.silence()
    assert_array_equal(live.process(1000)[-1], [0, 0])


def test_one_voice_too_many_fades_another():
    live = muvm.Engine(DC, voices=1)
    live.hold("DC", 0, 1)
    live.hold("DC", 0.01, 2)
    assert mono(live, 2000)[-1] == 2


def test_an_engine_outlives_its_faults():
    live = muvm.Engine(DC + "\nINSTRUMENT OVER; VARIABLE /I; I←I+300; OUT(F1[I]) END;")
    with pytest.raises(muvm.Error, match="did you mean GAIN"):
        live.set("GAINS", 1)
    with pytest.raises(muvm.Error):
        live.run("INSTRUMENT DC; OUT(")
    with pytest.raises(muvm.Error):
        live.note("DC", float("nan"), 1)
    with pytest.raises(ValueError, match="more than 1"):
        live.process(1, [0, 0])
    with pytest.warns(muvm.Warning, match="inputs=N"):
        live.process(1, [0])
    live.hold("DC", 0, 1)
    live.note("OVER", 0, 1)
    with pytest.warns(muvm.Warning) as caught:
        assert mono(live, 100)[-1] == 1
    assert caught[0].lineno == 2


def test_several_engines_run_at_once():
    def play(level):
        live = muvm.Engine(DC)
        live.set("GAIN", level)
        live.hold("DC", 0, 1)
        return {sample for _ in range(50) for sample in mono(live, 64)}

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(play, range(8))) == [{level} for level in range(8)]
