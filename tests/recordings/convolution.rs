use crate::command_line::Folder;
use crate::sources::*;
use crate::support::*;

fn direct(input: &[f64], response: &[f64], at: usize) -> f64 {
    response.iter().zip(input[..=at].iter().rev()).map(|(weight, sample)| weight * sample).sum()
}

#[test]
fn it_equals_direct_convolution_on_each_side_of_every_change_of_plan() {
    let (folder, input) = (Folder::with(&[]), noise(1, 24_000));
    for length in [1, 5, 64, 65, 128, 129, 1024, 1025, 8192, 8193, 13_001] {
        let response = noise(length as u64, length);
        let arrays = array(&folder, "X", &input) + &array(&folder, "H", &response);
        let found = signal_after(&arrays, "CONVOLVE(X[ELAPSED], H)", 0.5);
        for at in (0..200).chain((200..found.len()).step_by(37)) {
            assert_near(found[at], direct(&input, &response, at), 1e-11, &format!("{at} with {length}"));
        }
    }
}

#[test]
fn a_response_of_ten_seconds_is_exact_to_its_end_and_beyond() {
    let (folder, input, response) = (Folder::with(&[]), noise(2, 504_000), noise(3, 480_007));
    let arrays = array(&folder, "X", &input) + &array(&folder, "H", &response);
    let found = signal_after(&arrays, "CONVOLVE(X[ELAPSED], H)", 10.5);
    for at in (0..found.len()).step_by(9973).chain([480_006, 480_007, 503_999]) {
        assert_near(found[at], direct(&input, &response, at), 1e-9, &at.to_string());
    }
}

#[test]
fn it_has_no_delay_so_it_can_stand_in_a_loop_of_one_sample() {
    // The response is one tap of a half, so each sample is half the last.
    let statements = "VARIABLE /Y; Y←CONVOLVE(Y+(ELAPSED=0), H); OUTA←OUTA+Y";
    let found = render(&format!("ARRAY H(300); H[0]←.5; {}", note(statements, 0.001))).samples;
    assert_follows(&found, 0.0, "the loop", |time| 0.5_f64.powf((time * RATE).round() + 1.0));
}

#[test]
fn each_note_has_the_response_as_it_was_at_its_call() {
    let source = "ARRAY H(200); INSTRUMENT ECHO; OUTA←OUTA+CONVOLVE(ELAPSED=0, H) END;
        PLAY; H[100]←1; ECHO 0, .01; H[100]←0; H[150]←7; ECHO 0, .01; FINISH;";
    assert_follows(&render(source).samples, 1e-12, "the echoes", |time| match (time * RATE).round() {
        100.0 => 1.0,
        150.0 => 7.0,
        _ => 0.0,
    });
}

#[test]
fn each_turn_of_a_bank_and_each_call_of_a_generator_has_its_own() {
    let source = "UNIT_GENERATOR LATE(X, N); BEGIN ARRAY H(N+1); H[N]←N; RETURN CONVOLVE(X, H) END;
        INSTRUMENT TAPS; VARIABLE K;
          FOR K←1 STEP 1 UNTIL 20 DO OUTA←OUTA+LATE(ELAPSED=K, 30*K);
          IF P3 THEN OUTA←OUTA+LATE(1, 2);
        END; PLAY; TAPS 0, .02, 0; FINISH;";
    assert_follows(&render(source).samples, 1e-10, "the taps", |time| {
        let turn = (time * RATE).round() / 31.0;
        if turn.fract() == 0.0 && turn <= 20.0 { 30.0 * turn } else { 0.0 }
    });
}

#[test]
fn a_response_that_notes_record_is_heard_in_the_next_block_and_gets_a_warning_in_its_own() {
    let instruments = "ARRAY H(3); INSTRUMENT RECORD; H[ELAPSED]←1+ELAPSED END;
        INSTRUMENT ECHO; OUTA←OUTA+CONVOLVE(ELAPSED=0, H) END; PLAY; RECORD 0, 3/SRATE;";
    let later = render(&format!("{instruments} FINISH; PLAY; ECHO 0, 3/SRATE; FINISH;"));
    assert_eq!(later.samples[3..], [1.0, 2.0, 3.0]);
    let same = muvm::render(&format!("{instruments} ECHO .01, .01; FINISH;"), &Default::default()).unwrap();
    assert!(same.warnings.concat().contains("does not hear what the block's notes write in H"));
}
