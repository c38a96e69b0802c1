// faust: -vec -vs 64
import("notes.lib");

reed(x) = (sin(x) + .2*sin(2*x) + .6*sin(3*x) + .35*sin(5*x) + .15*sin(7*x))/1.4611;
truncated(wave, at) = rdtable(512, wave(ba.time*2*ma.PI/512), (at >> 23) & 511);
pitch = field(0, 1)*(1 + .006*sine(steady_phase(5.8)) + .004*wander(16));
pipe = field(0, 2)*adsr(.04, field(0, 0) - .14, .7, .1)*truncated(reed, phase(pitch))
    <: *(field(0, 3)), *(1 - field(0, 3));
