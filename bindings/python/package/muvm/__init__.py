"""Renders MUSCMP, Stanford's 1976 music language, and scores in MUS, MUSCIL, GIER music and MIDI.

>>> sound = muvm.render("PLAY; SIMP 0 .5 440 1024; FINISH;", srate=8000)
>>> sound.samples.shape, sound.rate
((4000, 1), 8000)

The command line's flags are keyword arguments. An `Engine` takes notes while it runs.
"""

from . import _native
from ._diagnostics import Diagnostic, Error, Warning
from ._engine import Engine
from ._pieces import Event, Outline, Report, check, events, render, render_files, render_to_file
from ._sound import Sound
from ._sources import Source

__all__ = [
    "Diagnostic",
    "Engine",
    "Error",
    "Event",
    "Outline",
    "Report",
    "Sound",
    "Source",
    "Warning",
    "check",
    "events",
    "render",
    "render_files",
    "render_to_file",
]
__version__ = _native.VERSION

_native.set_library_path(_native.__file__)

# Tracebacks and pickles should give the public names.
for _name in __all__:
    globals()[_name].__module__ = __name__
