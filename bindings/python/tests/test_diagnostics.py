"""Errors, warnings and printing."""

import pickle
import warnings
from pathlib import Path

import pytest

import muvm


@pytest.mark.parametrize("call", [muvm.render, muvm.events, muvm.check, muvm.Engine])
def test_an_error_has_its_place_in_characters(call):
    with pytest.raises(muvm.Error) as caught:
        call("PLAY;\nP5←1; SIMPE 0 1;\nFINISH;")
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.file, error.line, error.column, error.help) == ("<text>", 2, 7, "did you mean SIMP?")
    assert error.diagnostics[0].end_column == 12
    assert str(error).startswith(error.message)
    assert "<text>:2:7" in str(error)


def test_every_error_is_given_with_its_file():
    Path("a.muscmp").write_text("PRINT NOTHING;")
    with pytest.raises(muvm.Error) as caught:
        muvm.render([Path("a.muscmp"), "\nPRINT NOWT;"])
    assert [(one.file, one.line) for one in caught.value.diagnostics] == [("a.muscmp", 1), ("<text 2>", 2)]


def test_a_missing_file_has_no_place_and_a_name_given_as_text_is_explained():
    with pytest.raises(muvm.Error, match=r"cannot read a\.mus") as caught:
        muvm.render_files(["a.mus"])
    assert caught.value.line is None
    Path("a.mus").touch()
    with pytest.raises(muvm.Error, match=r"pathlib\.Path"):
        muvm.events("a.mus")


def test_a_soundfont_is_not_taken_for_a_piece():
    with pytest.raises(muvm.Error, match="is a SoundFont"):
        muvm.render(b"RIFF\4\0\0\0sfbk")


def test_a_warning_is_at_its_place_in_the_piece():
    with pytest.warns(muvm.Warning) as caught:
        muvm.check(muvm.Source("a.muscmp", "\n  FINISH;"))
    [warning] = caught
    assert (warning.filename, warning.lineno, warning.message.column) == ("a.muscmp", 2, 3)


def test_a_warning_with_no_place_is_at_the_callers_line():
    Path("a.muscmp").write_text("PLAY; SIMP 0 .1; FINISH;")
    with pytest.warns(UserWarning, match="does nothing here") as caught:
        muvm.render_files("a.muscmp", transpose=1)
    assert caught[0].filename == __file__


def test_a_warning_that_is_made_an_error_stops_the_work():
    with warnings.catch_warnings(action="error"), pytest.raises(muvm.Warning):
        muvm.render("FINISH; WHILE 1 DO P5←SIN(P5);")


def test_printing_goes_to_pythons_output_even_before_an_error(capsys):
    with pytest.raises(muvm.Error):
        muvm.render('PRINT "first"; PRINT F1[999];')
    assert capsys.readouterr().out.strip() == "first"


@pytest.mark.parametrize(
    ("options", "kind", "words"),
    [
        ({"rate": 8000}, TypeError, "did you mean 'srate'"),
        ({"lufs": -23}, TypeError, "for render_to_file"),
        ({"srate": "fast"}, TypeError, "argument 'srate'"),
        ({"srate": 5}, muvm.Error, "between 1000 and"),
        ({"lang": "csound"}, ValueError, "choose muscmp"),
        ({"threads": -1}, ValueError, "1 to 1024"),
        ({"seed": -1}, ValueError, "argument 'seed'"),
        ({"set": {"X": float("nan")}}, ValueError, "finite"),
        ({"set": {"X": 1}}, muvm.Error, "no such variable"),
        ({"load": "missing.so"}, muvm.Error, "missing.so"),
    ],
)
def test_a_wrong_option_is_named(options, kind, words):
    with pytest.raises(kind, match=words):
        muvm.render("", **options)


@pytest.mark.parametrize(
    "name", sorted(muvm._options.FileOptions.__annotations__.keys() - {"input_rate", "play", "mute", "solo"})
)
def test_each_declared_option_is_read(name):
    # A complex number suits none of these options, so each that is read is refused for its value.
    with pytest.raises((TypeError, ValueError, muvm.Error)) as caught:
        muvm.render_to_file("", "a.wav", **{name: 1j})
    assert "no such option" not in str(caught.value)
    assert "unexpected keyword" not in str(caught.value)
