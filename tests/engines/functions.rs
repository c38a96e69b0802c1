//! Functions of a signal, against the standard library's.

use crate::agreement::compare;
use crate::sound;

/// The formula's value where X is `first`, and at 1999 more steps.
fn values(formula: &str, first: f64, step: f64) -> Vec<(f64, f64)> {
    let source = format!(
        "INSTRUMENT CURVE; VARIABLE /X; X←({first:E})+({step:E})*ELAPSED(); OUTA←OUTA+2048*({formula}) END;
         PLAY; CURVE 0, 2000/SRATE; FINISH;"
    );
    sound(&source).samples.into_iter().zip(0..).map(|(y, at)| (first + step * f64::from(at), y)).collect()
}

#[test]
fn each_is_right_to_fifteen_digits() {
    let check = |formula: &str, exact: fn(f64) -> f64, first: f64, step: f64| {
        for (x, y) in values(formula, first, step) {
            assert!((y - exact(x)).abs() <= 1e-15 * exact(x).abs(), "{formula} at {x}: {y} for {}", exact(x));
        }
    };
    for (first, step) in [(-25.0, 0.0251), (-1e-9, 1.1e-12), (-3e8, 299_999.7)] {
        check("SIN(X)", f64::sin, first, step);
        check("COS(X)", f64::cos, first, step);
        check("TAN(X)", f64::tan, first, step);
        check("ATAN(X)", f64::atan, first, step);
        check("TANH(X)", f64::tanh, first, step);
        check("X↑3", |x| x.powf(3.0), first, step);
    }
    check("X↑7", |x| x.powf(7.0), -2.0, 0.0021);
    for (first, step) in [(-1.0, 0.001), (-690.0, 0.3751)] {
        check("EXP(X)", f64::exp, first, step);
        check("2↑X", f64::exp2, first, step);
    }
    for (first, step) in [(0.01, 0.0031), (1.0 - 1e-9, 1.1e-12), (4e-308, 1e-307), (1e300, 8e304)] {
        check("ALOG(X)", f64::ln, first, step);
        check("ALOG10(X)", f64::log10, first, step);
    }
    check("SIND(X)", |x| x.to_radians().sin(), -100.0, 0.1003);
    check("COSD(X)", |x| (90.0 - x.abs()).to_radians().sin(), -180.0, 0.125);
    check("SIND(X)", |x| (x - 36e6).to_radians().sin(), 36e6 - 100.0, 0.1003);
}

#[test]
fn a_power_loses_little_more_than_rounding_its_logarithm_would() {
    let check = |formula: &str, exact: fn(f64) -> f64, first: f64, step: f64| {
        for (x, y) in values(formula, first, step) {
            let allowed = 5e-16 * (1.0 + exact(x).ln().abs()) * exact(x);
            assert!((y - exact(x)).abs() <= allowed, "{formula} at {x}: {y} for {}", exact(x));
        }
    };
    check("10↑X", |x| 10f64.powf(x), -290.0, 0.1501);
    check("(SRATE/96000+1)↑X", |x| 1.5f64.powf(x), -5.0, 0.005);
    check("X↑1.5", |x| x.powf(1.5), 1e-3, 0.37);
    check("X↑(-SRATE/160000)", |x| x.powf(-0.3), 1e-3, 1e200);
    check("X↑X", |x| x.powf(x), 1e-3, 0.0101);
}

#[test]
fn powers_of_ten_are_exact_both_ways() {
    let exact = |x: f64| 10_u128.pow(x.min(22.0) as u32) as f64;
    assert!(values("10↑MIN(X, 22)", 0.0, 1.0).into_iter().all(|(x, y)| y == exact(x)));
    assert!(values("ALOG10(10↑MIN(X, 22))", 0.0, 1.0).into_iter().all(|(x, y)| y == x.min(22.0)));
}

#[test]
fn round_values_are_exact() {
    let facts = [
        "SIN(X)=0",
        "COS(X)=1",
        "SIN(X+PI/2)=1",
        "COS(X+PI)=-1",
        "ABS(SIN(X+1E300))≤1",
        "TANH(X)=0",
        "TANH(X+30)≤1",
        "ABS(TANH(-1/X)+1)<1E-15",
        "EXP(X)=1",
        "EXP(X-1E9)=0",
        "EXP(X+709.7)<1.7E308",
        "EXP(X+710)=1/X",
        "2↑(X-3)=.125",
        "(X-2)↑5=-32",
        "(X-2)↑(X-3)=-.125",
        "(X+4)↑1.5=8",
        "X↑X=1",
        "X↑.5=0",
        "X↑-.5=1/X",
        "(1/X)↑.5=1/X",
        "(X+3)↑1000.5=1/X",
        ".5↑(1/X)=0",
        "SIND(X+180)=0",
        "SIND(X-90)=-1",
        "COSD(X+90)=0",
        "COSD(X+720)=1",
        "TAN(X)=0",
        "ATAN(X)=0",
        "ATAN(X+1)=PI/4",
        "ATAN(-1/X)=-PI/2",
        "ALOG(X+1)=0",
        "ALOG(X)=-1/X",
        "ALOG10(1/X)=1/X",
        "ALOG(X-1)≠ALOG(X-1)",
        "(X-1)↑.5≠(X-1)↑.5",
    ];
    for fact in facts {
        assert!(values(fact, 0.0, 0.0).iter().all(|(_, holds)| *holds == 1.0), "{fact}");
    }
}

#[test]
fn what_is_not_a_number_stays_so() {
    for function in ["SIN", "COS", "TAN", "SIND", "COSD", "ATAN", "TANH", "EXP", "ALOG", "ALOG10", "2↑", "3↑"]
    {
        let source = format!("INSTRUMENT A; OUTA←OUTA+{function}(0/ELAPSED()) END; PLAY; A 0 .01; FINISH;");
        assert!(compare(&source, 7).unwrap().unwrap_err().to_string().contains("not a number"), "{function}");
    }
}
