// faust: -vec -vs 64
import("notes.lib");

swept(middle, depth, hertz) = de.fdelay3(2048, rate*(middle + depth*sine(steady_phase(hertz))));
chorus(x) = middle + (x : swept(.018, .003, .47)), middle + (x : swept(.026, .004, .29))
with {
    middle = x + .7*(x : swept(.012, .002, .83));
};
