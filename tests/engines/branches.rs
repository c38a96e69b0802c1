//! IFs too long to compute on both sides, which vectors run under a mask.

use crate::sound;

const SAMPLES: usize = 40;
/// Long to compute, and within 1E-14 of X.
const LONG_X: &str = "ALOG(EXP(X))";

/// Checks the sum of S over five notes, whose X rises by 1 from P3, against `model`, which has X and the last S.
fn check(statements: &str, model: impl Fn(f64, f64) -> f64) {
    let source = format!(
        "VARIABLE K; INSTRUMENT STEPS; VARIABLE /S, /X; X←P3+ELAPSED(); {}; OUTA←OUTA+2*S END;
         PLAY; FOR K←0 STEP 1 UNTIL 4 DO STEPS 0, {SAMPLES}/SRATE, K*K; FINISH;",
        statements.replace('#', LONG_X)
    );
    let (samples, mut states) = (sound(&source).samples, [0.0; 5]);
    assert_eq!(samples.len(), SAMPLES);
    for (time, sample) in samples.iter().enumerate() {
        for (note, state) in states.iter_mut().enumerate() {
            *state = model((note * note + time) as f64, *state);
        }
        let (ours, expected) = (1024.0 * sample, states.iter().sum::<f64>());
        assert!((ours - expected).abs() < 1e-9, "{statements}: {ours} at {time}, not {expected}");
    }
}

#[test]
fn a_branch_assigns_only_where_it_is_taken() {
    check("S←1; IF MOD(X, 3)=0 THEN S←#", |x, _| if x % 3.0 == 0.0 { x } else { 1.0 });
    check("IF X>9 THEN S←2 ELSE S←#", |x, _| if x > 9.0 { 2.0 } else { x });
}

#[test]
fn an_inner_branch_needs_the_outer_one_too() {
    check("S←1; IF X>6 THEN BEGIN S←2; IF MOD(X, 2) THEN S←S+# END", |x, _| {
        match (x > 6.0, x % 2.0 == 1.0) {
            (true, true) => 2.0 + x,
            (true, false) => 2.0,
            (false, _) => 1.0,
        }
    });
}

#[test]
fn a_branch_that_changes_its_condition_does_not_bring_on_the_other() {
    check("S←MOD(X, 2); IF S THEN S←0*# ELSE S←7", |x, _| if x % 2.0 == 1.0 { 0.0 } else { 7.0 });
}

#[test]
fn a_variable_keeps_its_value_while_its_branch_is_not_taken() {
    check("IF MOD(X, 3)=0 THEN S←S/2+#", |x, s| if x % 3.0 == 0.0 { s / 2.0 + x } else { s });
}

#[test]
fn a_branch_that_feeds_only_itself_still_takes_its_samples_in_order() {
    let statements = "BEGIN VARIABLE /Y; IF X>2 THEN BEGIN Y←Y/2+#; S←Y END ELSE S←0 END";
    check(statements, |x, s| if x > 2.0 { s / 2.0 + x } else { 0.0 });
}

#[test]
fn a_condition_that_is_not_a_number_holds() {
    check("IF SQRT(MIN(0, X-9)) THEN S←# ELSE S←1", |x, _| if x < 9.0 { x } else { 1.0 });
}
