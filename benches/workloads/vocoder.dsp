// faust: -vec -vs 64
import("notes.lib");

// A gain of 1 at the centre. The cosine is a short series, since the centre may move.
reson(hertz, width) = fi.tf2(1 - a, 0, a - 1, -2*a*cosine, 2*a - 1)
with {
    a = 1/(1 + tan(width*(ma.PI/rate)));
    square = (hertz*(2*ma.PI/rate))^2;
    cosine = 1 + square*(-1/2 + square*(1/24 - square*(1/720)));
};
voice = 40*no.noise : reson(1500 + 1100*lookup(sin, steady_phase(1.7)), 600);
band(hertz) = sqrt(voice : reson(hertz, hertz/4) : ^(2) : si.smooth(exp(-1/(.016*rate))))
    * (300*saw(field(0, 1)) : reson(hertz, hertz/4));
centres = (200, 300, 450, 680, 1000, 1500, 2300, 3400, 5100, 7600);
vocoder = sum(n, 10, band(ba.take(n + 1, centres)));
