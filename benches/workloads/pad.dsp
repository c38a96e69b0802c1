// faust: -vec -vs 64
import("notes.lib");

hertz = field(0, 1);
waves = saw(.993*hertz) + saw(hertz) + saw(1.008*hertz) + pulse(.502*hertz, .5 + .3*sine(steady_phase(.7)));
pad = field(0, 2)*waves : fi.resonlp(1800 + 1200*sine(steady_phase(.2)), 1.5, 1) : *(adsr(.8, .5, .8, 1))
    : pan(field(0, 3));
