// faust: -vec -vs 64
import("notes.lib");

// Four trapezoidal poles, with the loop solved for the first one's input and a cubic saturation there.
ladder(hertz, feedback) = (tick ~ (_, _, _, _)) : !, !, !, !, _
with {
    w = hertz*(ma.PI/rate);
    g = w*(15 - w*w) <: _/(_ + 15 - 6*w*w);
    tick(s1, s2, s3, s4, in) = 2*y1 - s1, 2*y2 - s2, 2*y3 - s3, 2*y4 - s4, y4
    with {
        solved = (in - feedback*(1 - g)*(g*g*(g*s1 + s2) + (g*s3 + s4)))*(1/(1 + feedback*g^4));
        x = min(3072, max(-3072, solved)) <: _ - _^3*(1/(3*3072.0^2));
        y1 = s1 + g*(x - s1);
        y2 = s2 + g*(y1 - s2);
        y3 = s3 + g*(y2 - s3);
        y4 = s4 + g*(y3 - s4);
    };
};
cutoff = field(0, 3)*exp(progress(0)*log(300/field(0, 3)));
lead = field(0, 2)*(saw(field(0, 1)) + pulse(field(0, 1)/2, .5)/2) : ladder(cutoff, 2) : *(3*adsr(.004, .06, .6, .03));
