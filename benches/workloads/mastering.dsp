// faust: -scal
import("notes.lib");

section(b2, b1, b0, a1, a0, hertz) = fi.tf2s(b2, b1, b0, a1, a0, 2*ma.PI*hertz);
root(decibels) = 10^(decibels/40);
peak(hertz, q, decibels) = section(1, root(decibels)/q, 1, 1/(root(decibels)*q), 1, hertz);
shelf(hertz, decibels) = section(1, sqrt(2*a), a, sqrt(2/a), 1/a, hertz) with { a = root(decibels); };
equalised = fi.highpass(2, 25) : shelf(100, 3) : peak(300, 1.4, -2.5) : peak(2500, .8, 1.5)
    : shelf(10000, 3) : *(ba.db2linear(-3));

remains(time) = exp(-1/(time*rate));
crest(time, x) = (-(x) : *(remains(time)) : +(x) : max(x)) ~ _;
linked(gain, l, r) = max(abs(l), abs(r)) : gain <: *(l), *(r);
compressed(x) = 2.5/sqrt(max(1, (crest(.15, x) : si.smooth(remains(.01)))/400));
limited(x) = 1900/max(1900, (*(remains(.13)) : max(x)) ~ _);

swell = 600 + 400*lookup(sin, steady_phase(.4));
master = no.multinoise(2) : par(n, 2, *(swell) : equalised) : linked(compressed) : linked(limited);
