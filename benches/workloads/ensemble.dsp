// faust: -vec -vs 64
import("notes.lib");

// Faust computes both sides of a choice, so each branch is an instrument of its own.
pitch(depth) = field(0, 1)*(1 + depth*sine(steady_phase(5.5)) + depth/2*wander(12));
shaped(rise, fall) = *(level*field(0, 2)) <: *(field(0, 3)), *(1 - field(0, 3))
with {
    length = field(0, 0);
    level = min(seconds/rise, min(1 - .3*(seconds - rise)/(length - rise - fall), .7*(length - seconds)/fall));
};

bowed(hertz) = lookup(wave, phase(hertz))
with {
    wave(x) = (sin(x) + .5*sin(2*x) + .33*sin(3*x) + .25*sin(4*x) + .2*sin(5*x) + .16*sin(6*x))/1.616;
};
strings = pitch(.008) <: .5*bowed(_) + .3*bowed(1.004*_) + .3*bowed(.995*_) : shaped(.2, .4);
brass = .6*sine(phase(pitch(.003) + 3*field(0, 1)*swell*sine(phase(pitch(.003))))) : shaped(.05, .15)
with {
    swell = min(5*progress(0), 1.15 - .75*progress(0));
};
flute = .7*sine(phase(pitch(.005))) + .15*sine(2*phase(pitch(.005))) + .05*wander(4000) : shaped(.1, .2);
