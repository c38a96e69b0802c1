"""Whole pieces: their samples, files, notes and options."""

import base64
import io
import os
import re
import wave
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import muvm

EXAMPLES = Path(__file__).parents[3] / "examples"
FONT = Path("/usr/share/sounds/sf2/TimGM6mb.sf2")
TONE = "INSTRUMENT TONE; OUT(SINE(P4, P3)) END; PLAY; TONE 0 .5 440 1024; FINISH;"
DUET_TEXT = r"""$get!mushdr; \score "duet" [ \conductor (s1 | s1 |)
    \part (\name "high" 4a2 a | a1 |) \part (\name "low" 3a1 | a1 |) ]"""
DUET = muvm.Source("duet.mus", DUET_TEXT)
# A quarter note on the A above middle C, which lasts half a second.
MIDI = b"MThd\0\0\0\6\0\0\0\1\0\x60MTrk\0\0\0\x0c\0\x90\x45\x64\x60\x80\x45\0\0\xff\x2f\0"


def loudest_hertz(sound):
    spectrum = np.abs(np.fft.rfft(sound.samples.sum(axis=1)))
    return spectrum.argmax() / sound.seconds


def read_wav(file):
    with wave.open(file) as wav:
        samples = np.frombuffer(wav.readframes(wav.getnframes()), np.int16)
        return samples.reshape(-1, wav.getnchannels()), wav.getframerate()


def test_a_sine_is_its_formula(engine):
    sound = muvm.render(TONE, engine=engine)
    assert (sound.samples.shape, sound.samples.dtype, sound.seconds) == ((24000, 1), np.float64, 0.5)
    assert type(sound.rate) is int
    assert_allclose(sound.samples[:, 0], 0.5 * np.sin(2 * np.pi * 440 * np.arange(24000) / 48000), atol=1e-5)


def test_samples_are_frames_by_channels_and_can_be_changed():
    sound = muvm.render("INSTRUMENT X; OUTA←512; OUTB←-1024 END; PLAY; X 0 .003; FINISH;", srate=1000)
    sound.samples *= 2
    assert_array_equal(sound, [[0.5, -1]] * 3)


def test_a_piece_with_no_play_block_has_no_frames():
    with pytest.warns(muvm.Warning, match="no PLAY block"):
        sound = muvm.render("")
    assert (sound.samples.shape, sound.rate, sound.seconds, sound._repr_html_()) == ((0, 1), 0, 0, None)


@pytest.mark.parametrize("name", ["bells.muscmp", "canon.mus", "thaw.muscil", "night-shift.gier"])
def test_each_language_is_the_same_from_a_file_and_from_memory(name):
    path, options = EXAMPLES / name, {"to": 1.5, "srate": 16000}
    samples = muvm.render_files(str(path), **options).samples
    assert np.abs(samples).max() > 0.001
    assert_array_equal(muvm.render(muvm.Source(name, path.read_bytes()), **options).samples, samples)
    text = path.read_text(encoding="utf-8")
    assert_array_equal(muvm.render(text, lang=path.suffix[1:], **options).samples, samples)


def test_midi_bytes_are_recognised():
    assert loudest_hertz(muvm.render(MIDI)) == pytest.approx(440, abs=3)
    assert loudest_hertz(muvm.render(MIDI, transpose=-2)) == pytest.approx(392, abs=3)


@pytest.mark.skipif(not FONT.exists() and "CI" not in os.environ, reason="needs timgm6mb-soundfont")
def test_a_soundfont_plays_the_notes():
    sound = muvm.render(MIDI, soundfont=FONT, to=0.5)
    assert loudest_hertz(sound) == pytest.approx(440, abs=3)
    assert not np.array_equal(sound, muvm.render(MIDI, to=0.5))


def test_texts_and_files_make_one_piece():
    Path("duet.mus").write_text(DUET_TEXT)
    orchestra = "INSTRUMENT HIGH; OUT(SINE(500, 1000)) END;"
    assert loudest_hertz(muvm.render([orchestra, Path("duet.mus")], solo="high")) == pytest.approx(
        1000, abs=2
    )
    assert_array_equal(muvm.render([orchestra, DUET]), muvm.render([orchestra, Path("duet.mus")]))


def test_events_are_in_order_of_time_with_their_fields():
    piece = "INSTRUMENT X; END; PLAY; X 2 1 440 F1; X 0 .5 220 7; FINISH;"
    assert muvm.events(piece) == [(0, 0.5, "X", (220, 7)), (2, 1, "X", (440, "F1"))]
    assert [event.start for event in muvm.events(piece, from_=0.5)] == [2]
    assert [event.duration for event in muvm.events(piece, to=2)] == [0.5]
    assert muvm.check(piece) == muvm.Outline(notes=2, seconds=3)


@pytest.mark.parametrize(
    ("options", "pitches"),
    [
        ({}, [220, 220, 440, 440, 440]),
        ({"solo": "low", "transpose": 12}, [440, 440]),
        ({"mute": [2], "dialect": 2019}, [440] * 3),
        ({"bars": 2, "play": "duet"}, [220, 440]),
        ({"bars": (2, None), "mute": None}, [220, 440]),
        ({"bars": "1..1", "solo": 1}, [440, 440]),
    ],
)
def test_options_choose_a_scores_notes(options, pitches):
    assert sorted(round(event.fields[0]) for event in muvm.events(DUET, **options)) == pitches


def test_options_change_the_sound():
    piece = "VARIABLE X; X←1; INSTRUMENT Y; OUT(X*RAND) END; PLAY; Y 0 1; FINISH;"
    usual = muvm.render(piece).samples
    assert_array_equal(muvm.render(piece, set={"x": np.float32(2)}), 2 * usual)
    assert_array_equal(muvm.render(piece, from_=0.25, to=0.5, block=7, threads=2), usual[12000:24000])
    assert not np.array_equal(muvm.render(piece, seed=np.int64(1)), usual)
    assert muvm.render(piece, tempo=200).seconds == 0.5
    Path("fifths.scl").write_text("fifths\n1\n3/2\n")
    assert muvm.events(MIDI, tuning="fifths.scl")[0].fields[0] == pytest.approx(261.6256 * 1.5**9, rel=1e-6)


def test_a_file_has_the_samples():
    report = muvm.render_to_file(TONE, "a.wav", format="s16", no_dither=True, stems=Path("stems"))
    assert report == (48000, 1, 0.5, pytest.approx(0.5, abs=1e-4), None)
    samples, rate = read_wav("a.wav")
    assert rate == 48000
    assert_allclose(samples / 32768, muvm.render(TONE), atol=2**-15)
    assert os.listdir("stems") == ["TONE.wav"]
    muvm.render_to_file(TONE, "a.wav", format="s16", normalize=True)
    assert read_wav("a.wav")[0].max() > 29000


def test_flac_and_midi_files_are_written():
    muvm.render_to_file(TONE, Path("a.flac"), lufs=-23, layout="none")
    assert Path("a.flac").read_bytes().startswith(b"fLaC")
    assert muvm.render_to_file(DUET, "a.mid").notes == len(muvm.events(Path("a.mid"))) == 5


def played(sound):
    html = sound._repr_html_()
    data = re.fullmatch(r'<audio controls src="data:audio/wav;base64,(.*)"></audio>.*', html)[1]
    return read_wav(io.BytesIO(base64.b64decode(data)))


def test_a_notebook_plays_the_sound_at_its_own_level():
    sound = muvm.render(TONE, srate=44100)
    samples, rate = played(sound)
    assert rate == 44100
    assert_allclose(samples / 32767, sound, atol=2**-15)
    assert_array_equal(
        played(muvm.Sound(np.array([[0.0, 1], [-1, 0]]).T, 8000))[0], [[0, -32767], [32767, 0]]
    )


def test_a_notebook_mixes_many_channels_and_never_clips():
    sound = muvm.Sound([[1.0, 1, 2], [0, -1, 0]], 8000)
    assert_array_equal(played(sound)[0], [[32767], [-8192]])
    assert sound._repr_html_().endswith("3 channels mixed to one, turned down from a peak of 4")
    assert sound.samples.max() == 2
