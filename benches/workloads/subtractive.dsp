// faust: -vec -vs 64
import("notes.lib");

envelope = min(min(seconds/.02, field(0, 0) - seconds), max(.5, 1 - (seconds - .02)/.6));
angle = field(0, 2)*ma.PI/4;
voice = 100*saw(field(0, 1)) : fi.resonlp(300 + 4000*envelope, 3, 1) : *(envelope) <: *(cos(angle)), *(sin(angle)), _;

hall = _, _, (*(.3) <: re.zita_rev1_stereo(0, 200, 6000, 2, 2, rate)) :> _, _;
