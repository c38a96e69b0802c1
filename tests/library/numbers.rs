use crate::support::*;

/// Checks an expression of X at I-time, and at R-time.
fn check(expression: &str, inputs: &[f64], tolerance: f64, expected: impl Fn(f64) -> f64) {
    let values: Vec<String> = inputs.iter().map(|x| format!("{x:E}")).collect();
    let source = format!(
        "ARRAY T←({}), ONCE(LENGTH(T)); VARIABLE I; FUNCTION VALUE_AT(X) = {expression};
         FOR I←0 STEP 1 UNTIL LENGTH(T)-1 DO ONCE[I]←VALUE_AT(T[I]);
         INSTRUMENT BOTH; OUTA←OUTA+ONCE[ELAPSED]; OUTB←OUTB+VALUE_AT(T[ELAPSED]) END;
         PLAY; BOTH 0, LENGTH(T)/SRATE; FINISH;",
        values.join(", ")
    );
    let sound = render(&source);
    assert_eq!(sound.samples.len(), 2 * inputs.len());
    for (x, found) in inputs.iter().zip(sound.samples.chunks(2)) {
        let (wanted, what) = (expected(*x), format!("{expression} at {x}"));
        found.iter().for_each(|found| assert_near(*found, wanted, tolerance * wanted.abs(), &what));
    }
}

#[test]
fn logarithms_and_inverse_sines_match_the_standard_library() {
    let within: Vec<f64> = (-100..=100).map(|n| f64::from(n) / 100.0).chain([1e-9, 1.0 - 1e-12]).collect();
    check("ASIN(X)", &within, 1e-15, f64::asin);
    check("ACOS(X)", &within, 1e-15, f64::acos);
    check("LOG2(X)", &[1e-300, 0.1, 0.999_999, 1.5, 440.0, 1e300], 1e-15, f64::log2);
    check("LOG2(X)", &[0.125, 1.0, 2.0, 8.0, 2f64.powi(29)], 0.0, f64::log2);
}

#[test]
fn signs_rounding_and_clipping_are_exact() {
    let inputs = [-2.5, -1.5, -0.5, -0.2, 0.0, 0.5f64.next_down(), 0.5, 1.49, 2.5, 2f64.powi(52) + 1.0];
    check("ROUND(X)", &inputs, 0.0, f64::round);
    check("SIGN(X)", &inputs, 0.0, |x| if x == 0.0 { 0.0 } else { x.signum() });
    check("CLIP(X, -1, 2)", &inputs, 0.0, |x| x.clamp(-1.0, 2.0));
}

#[test]
fn pitch_classes_are_tempered_semitones() {
    check("PCH(X)", &[8.09], 0.0, |_| 440.0);
    for (pitch, key) in [(8.0, 60.0), (7.11, 59.0), (8.12, 72.0), (3.015, 1.5), (10.07, 91.0)] {
        check("PCH(X)", &[pitch], 1e-14, |_| 440.0 * f64::exp2((key - 69.0) / 12.0));
    }
}

#[test]
fn interpolation_joins_the_elements_and_holds_the_ends() {
    // The array is the list of inputs itself.
    let inputs = [0.25, 2.5, -1.0, 9.0];
    let wanted = [0.8125, 4.0, 0.25, 9.0];
    check("INTERPOLATE(T, X)", &inputs, 0.0, |x| wanted[inputs.iter().position(|y| *y == x).unwrap()]);
}

/// 4000 draws at I-time, and as many at R-time.
fn draws(call: &str) -> [Vec<f64>; 2] {
    let sound = render(&format!(
        "ARRAY W←(0, 1, 0, 3, 0), ONCE(4000); VARIABLE I; FOR I←0 STEP 1 UNTIL 3999 DO ONCE[I]←{call};
         INSTRUMENT BOTH; OUTA←OUTA+ONCE[ELAPSED]; IF ELAPSED≥0 THEN OUTB←OUTB+{call} END;
         PLAY; BOTH 0, 4000/SRATE; FINISH;"
    ));
    [0, 1].map(|index| channel(&sound, index))
}

#[test]
fn random_numbers_follow_their_distributions() {
    // A quarter of 4000 is 1000, give or take 27.
    let is_quarter = |count: usize| (880..1120).contains(&count);
    for drawn in draws("RANDOM(3, 7)") {
        assert!(drawn.iter().all(|x| (3.0..7.0).contains(x)));
        assert!(
            [3.0, 4.0, 5.0, 6.0]
                .iter()
                .all(|low| is_quarter(drawn.iter().filter(|x| x.floor() == *low).count()))
        );
    }
    for drawn in draws("CHOOSE(W)") {
        assert!(drawn.iter().all(|x| *x == 1.0 || *x == 3.0));
        assert!(is_quarter(drawn.iter().filter(|x| **x == 1.0).count()));
    }
}
