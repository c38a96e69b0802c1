// faust: -vec -vs 64
import("notes.lib");

curve(n) = rdtable(1025, chebyshev(ba.time/512 - 1), n)
with {
    chebyshev(x) = x + .5*(4*x^3 - 3*x) + .3*(16*x^5 - 20*x^3 + 5*x);
};
size = min(100 + 4100*seconds, 510 - 260*(seconds - .1)/(field(0, 0) - .1));
x = 512 + size*sine(steady_phase(field(0, 1)));
reed = field(0, 2)*adsr(.05, .1, .8, .2)*(curve(i) + (x - i)*(curve(i + 1) - curve(i)))
with {
    i = int(x);
};
