"""Arrays as tables and as input."""

from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import muvm

READ = "INSTRUMENT READ; OUT(OSCIL(2048, 1, T)) END; PLAY; READ 0 LENGTH(T)/SRATE; FINISH;"
THROUGH = "INSTRUMENT THROUGH; OUTA←INA; OUTB←INB END;"


def through(frames, **options):
    return muvm.render(f"{THROUGH} PLAY; THROUGH 0 {frames}/SRATE; FINISH;", **options).samples


def unaligned(values):
    return np.frombuffer(b"\0" + np.array(values, np.float64).tobytes(), np.float64, offset=1)


@pytest.mark.parametrize(
    "table",
    [
        [3, 0, 2],
        (Fraction(3), 0, 2.0),
        *(np.array([3, 0, 2], dtype) for dtype in ["u1", "i2", "i8", "f2", "f4", ">f8", np.longdouble]),
        np.array([2.0, 9, 0, 9, 3])[::-2],
        np.array([[3.0, 9], [0, 9], [2, 9]])[:, :1],
        unaligned([3, 0, 2]),
        muvm.Sound([3.0, 0, 2], 8000),
    ],
)
def test_a_table_has_the_arrays_values(table, engine):
    assert_array_equal(muvm.render(READ, tables={"t": table}, engine=engine), [[3], [0], [2]])


@pytest.mark.parametrize(
    ("declaration", "printed"),
    [
        ("ARRAY T(512), X(2);", "2. 3. 7."),
        ("ARRAY X, T(5);", "5. 3. 7."),
        ("ARRAY T, X(4);", "4. 3. 7."),
        ("ARRAY X, T←(1, 2, 3, 4, 5, 6);", "6. 3. 7."),
    ],
)
def test_a_table_takes_the_place_of_its_declaration(declaration, printed, capsys):
    muvm.check(f"{declaration} PRINT LENGTH(X), LENGTH(T), T[0];", tables={"T": [7, 8, 9]})
    assert capsys.readouterr().out.split() == printed.split()


def test_a_piece_changes_its_own_copy_of_a_table():
    table = np.array([0.25, 0.5])
    piece = "VARIABLE X; X←1; T[0]←X;" + READ
    assert_array_equal(muvm.render(piece, tables={"T": table}, set={"X": 2}), [[2], [0.5]])
    assert table[0] == 0.25


def test_an_instrument_can_write_a_table(engine):
    piece = "INSTRUMENT X; VARIABLE /N; N←N+1; T[0]←T[0]+N; OUT(2048*T[0]) END; PLAY; X 0 3/SRATE; FINISH;"
    assert_array_equal(muvm.render(piece, tables={"T": [5]}, engine=engine), [[6], [8], [11]])


def test_a_long_table_is_whole():
    table = np.random.default_rng(0).uniform(-1, 1, 1_000_003)
    assert_array_equal(muvm.render(READ, tables={"T": table}).samples[:, 0], table)


@pytest.mark.parametrize(
    ("tables", "kind", "words"),
    [
        ({"T": []}, muvm.Error, "no elements"),
        ({"T": [0, np.nan]}, muvm.Error, "element 1 is NaN"),
        *(
            ({name: [1]}, muvm.Error, "that name")
            for name in ["", "2X", "END", "P3", "X(1); PRINT 1; ARRAY Y"]
        ),
        ({"T": np.zeros((2, 2))}, ValueError, "one dimension"),
        ({"T": np.ma.masked_equal([1, 2], 1)}, ValueError, "masked"),
        ({"T": [1j]}, TypeError, "real numbers"),
        ({"T": [1, None]}, TypeError, "NoneType"),
        ({"T": "12"}, TypeError, "real numbers"),
        ([1, 2], TypeError, "dict"),
    ],
)
def test_a_wrong_table_is_refused(tables, kind, words):
    with pytest.raises(kind, match=words):
        muvm.render(READ, tables=tables)


@pytest.mark.parametrize(
    "given",
    [
        np.array([[0.5, -1], [0, 0.25]], "f4"),
        np.array([[0.5, 0], [-1, 0.25]]).T,
        np.array([[0, 0.25, 9], [0.5, -1, 9]], ">f8")[::-1],
        np.array([[2**14, -(2**15)], [0, 2**13]], "i2"),
        np.array([[2**30, -(2**31)], [0, 2**29]], "i4"),
        np.array([[192, 0], [128, 160]], "u1"),
    ],
)
def test_input_is_frames_by_channels_and_then_silence(given, engine):
    expected = [[0.5, -1], [0, 0.25], [0, 0]]
    assert_array_equal(through(3, input=given, engine=engine), expected)
    live = muvm.Engine(THROUGH, engine=engine)
    live.hold("THROUGH", 0)
    assert_array_equal(live.process(3, given), expected)


def test_mono_input_runs_on_through_play_blocks_and_slices():
    ramp = np.arange(30000) / 32768
    piece = THROUGH + "PLAY; THROUGH 0 .25; FINISH;" * 2
    assert_array_equal(muvm.render(piece, input=ramp), np.column_stack([ramp[:24000], np.zeros(24000)]))
    assert_array_equal(muvm.render(piece, input=ramp, from_=0.3).samples[:, 0], ramp[14400:24000])
    assert_array_equal(through(2, input=[1, 0])[:, 0], [1, 0])


def test_input_at_another_rate_is_resampled_as_a_file_is():
    tone = "INSTRUMENT X; OUT(SINE(1024, 440)) END; PLAY; X 0 1; FINISH;"
    sound = muvm.render(tone, srate=44100)
    heard = through(48000, input=sound)
    expected = 0.5 * np.sin(2 * np.pi * 440 * np.arange(48000) / 48000)
    assert_allclose(heard[2000:-2000, 0], expected[2000:-2000], atol=1e-5)
    assert_array_equal(through(48000, input=sound.samples, input_rate=44100.0), heard)
    muvm.render_to_file(tone, "a.wav", srate=44100, format="f64")
    assert_array_equal(through(48000, input="a.wav"), heard)


@pytest.mark.parametrize(
    ("options", "kind", "words"),
    [
        ({"input": np.zeros((2, 1000))}, ValueError, "transpose"),
        ({"input": [0, np.inf]}, muvm.Error, "frame 1 holds inf"),
        ({"input": [0.0], "input_rate": 0}, muvm.Error, "rate of 0"),
        ({"input_rate": 8000}, TypeError, "an array"),
        ({"input": "missing.wav"}, muvm.Error, "missing.wav"),
    ],
)
def test_wrong_input_is_refused(options, kind, words):
    with pytest.raises(kind, match=words):
        through(3, **options)
