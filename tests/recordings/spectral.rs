use crate::command_line::Folder;
use crate::sources::*;
use crate::support::*;

/// A function named `EFFECT` that does something to each bin `K`.
fn for_each_bin(parameters: &str, statement: &str) -> String {
    format!(
        "FUNCTION EFFECT({parameters}); BEGIN VARIABLE K; FOR K←0 STEP 1 UNTIL LENGTH(LEVEL)-1 DO {statement} END;"
    )
}

#[test]
fn a_function_that_changes_nothing_gives_back_the_input() {
    let (folder, mut input) = (Folder::with(&[]), noise(6, 9600));
    input[3000..6000].fill(0.0);
    for parameters in ["ARRAY LEVEL", "ARRAY LEVEL, ARRAY HERTZ", "ARRAY LEVEL, ARRAY HERTZ, ARRAY PHASE"] {
        let declarations = array(&folder, "A", &input) + &for_each_bin(parameters, "LEVEL[K]←LEVEL[K]");
        for (size, latency) in [("", 2048), (", 128", 128)] {
            let found = signal_after(&declarations, &format!("SPECTRAL(A[ELAPSED], EFFECT{size})"), 0.2);
            assert!(greatest_difference(&found, &delayed(&input, latency)) < 1e-12, "{parameters}{size}");
        }
    }
}

#[test]
fn a_gate_keeps_what_is_loud_and_its_threshold_may_move() {
    let gate = for_each_bin("ARRAY LEVEL, LEAST", "IF LEVEL[K]<LEAST THEN LEVEL[K]←0");
    let input = "SINE(1, 750)+SINE(.01, 3000)";
    let found = signal_after(
        &gate,
        &format!("SPECTRAL({input}, EFFECT, 1024, IF ELAPSED<12000 THEN .02 ELSE .001)"),
        0.5,
    );
    assert_sine(&found[2400..12_000], 750.0, 180.0, "gated");
    assert_near(amplitude_of(&found[14_400..], 3000.0), 0.01, 1e-9, "let through");
}

#[test]
fn the_function_sees_each_partial_s_amplitude_hertz_and_phase_four_times_a_frame() {
    let source = "INSTRUMENT LOOK; VARIABLE /SEEN, /CALLS;
          FUNCTION SPY(ARRAY LEVEL, ARRAY HERTZ, ARRAY PHASE); BEGIN
            CALLS←CALLS+1;
            SEEN←IF P3=1 THEN LEVEL[32] ELSE IF P3=2 THEN HERTZ[99] ELSE IF P3=3 THEN PHASE[32] ELSE LENGTH(LEVEL)+CALLS
          END;
          SPECTRAL(SINE(7, 750)+SINE(1, 2345.6), SPY); OUTA←OUTA+SEEN
        END; PLAY; LOOK 0, .1, 1; LOOK .1, .1, 2; LOOK .2, .1, 3; LOOK .3, .1, 4; FINISH;";
    let seen = render(source).samples;
    // The frame at sample 4608 has its middle on a whole number of cycles of 750 Hz, where a sine lags a cosine.
    for (note, expected) in [7.0, 2345.6, -std::f64::consts::FRAC_PI_2, 1025.0 + 10.0].into_iter().enumerate()
    {
        assert_near(seen[4800 * note + 4799], expected, 1e-3, "what it saw");
    }
}

#[test]
fn partials_that_are_moved_to_other_bins_and_hertz_sound_there() {
    let shift =
        "FUNCTION UP(ARRAY LEVEL, ARRAY HERTZ, BY); BEGIN VARIABLE K, BINS; BINS←ROUND(BY*2048/SRATE);
        FOR K←1024 STEP -1 UNTIL 0 DO BEGIN
          LEVEL[K]←IF K<BINS THEN 0 ELSE LEVEL[K-BINS]; HERTZ[K]←HERTZ[MAX(K-BINS, 0)]+BY
        END END;";
    for hertz in [1000.0, 1013.0] {
        let found = signal_after(shift, &format!("SPECTRAL(SINE(1, {hertz}), UP, 2048, 257.8125)"), 0.4);
        assert_sine(&found[7200..], hertz + 257.8125, 80.0, "shifted");
    }
}

#[test]
fn a_change_of_phase_turns_the_bin() {
    let invert = for_each_bin("ARRAY LEVEL, ARRAY HERTZ, ARRAY PHASE", "PHASE[K]←PHASE[K]+3.141592653589793");
    let found = signal_after(&invert, "-SPECTRAL(SINE(1, 440), EFFECT, 256)", 0.05);
    assert!(greatest_difference(&found, &delayed(&signal("SINE(1, 440)", 0.05), 256)) < 1e-9);
}

#[test]
fn each_turn_of_a_bank_keeps_its_own_array_from_frame_to_frame() {
    // Each turn holds the greatest levels so far, so its sine sounds on after its input has stopped.
    let hold = for_each_bin("ARRAY LEVEL, ARRAY KEPT", "LEVEL[K]←KEPT[K]←MAX(KEPT[K], LEVEL[K])");
    let source = format!(
        "{hold} UNIT_GENERATOR SUSTAIN(X, SIZE); BEGIN ARRAY KEPT(SIZE/2+1); RETURN SPECTRAL(X, EFFECT, SIZE, KEPT) END;
        INSTRUMENT CHORD; VARIABLE N;
          FOR N←1 STEP 1 UNTIL 2 DO OUTA←OUTA+SUSTAIN(SINE(LINSEG(0, .1, 1, .1, 0), 3000*N), 256*N)
        END; PLAY; CHORD 0, .4; FINISH;"
    );
    let found = render(&source).samples;
    assert!([3000.0, 6000.0].iter().all(|hertz| amplitude_of(&found[14_400..], *hertz) > 0.5));
}

#[test]
fn a_wrong_function_or_subscript_is_an_error_with_its_place() {
    let gate = for_each_bin("ARRAY LEVEL, LEAST", "LEVEL[K+1]←LEAST");
    for (call, words) in [
        ("SPECTRAL(1, SIN)", "needs the name of a FUNCTION"),
        ("SPECTRAL(1, EFFECT(2))", "needs the name of a FUNCTION"),
        ("SPECTRAL(1, EFFEKT)", "undefined identifier EFFEKT"),
        ("SPECTRAL(1, EFFECT)", "EFFECT's parameters do not match"),
        ("SPECTRAL(1, EFFECT, 0, 1, 2)", "EFFECT's parameters do not match"),
        ("SPECTRAL(1, EFFECT, 0, F1)", "array"),
        ("SPECTRAL(1, EFFECT, 0, 1)", "subscript out of bounds for array LEVEL: subscript = 1025"),
    ] {
        assert_refused(&format!("{gate} {}", note(&format!("OUT({call})"), 0.1)), words);
    }
}
