// faust: -scal
import("notes.lib");

stage(pole, x) = (+(x) : *(pole) : -(x')) ~ _;
phased(hertz, x) = x + ((*(.6) : +(x) : seq(n, 6, stage(pole))) ~ _)
with {
    pole = (1 - hertz*(ma.PI/rate))/(1 + hertz*(ma.PI/rate));
};
sweep = 700*lookup(sin, steady_phase(.3));
phaser = _ <: phased(1000 + sweep), phased(1000 - sweep);
