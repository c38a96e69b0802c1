use crate::command_line::Folder;
use crate::sources::*;
use crate::support::*;

/// Plays an array of real parts on the left, and one of imaginary parts on the right.
fn parts(declarations: &str, first: &str, length: usize) -> [Vec<f64>; 2] {
    let played = format!("{first}; OUTA←OUTA+RE[ELAPSED]; OUTB←OUTB+IM[ELAPSED]");
    let sound = render(&format!("{declarations} {}", note(&played, length as f64 / RATE)));
    [0, 1].map(|index| channel(&sound, index))
}

#[test]
fn any_length_follows_the_definition_at_i_time_and_at_r_time() {
    let folder = Folder::with(&[]);
    for length in [1, 2, 7, 32, 63, 64, 100, 128, 1000, 1024, 2048] {
        let (re, im) = (noise(7, length), noise(8, length));
        let arrays = array(&folder, "RE", &re) + &array(&folder, "IM", &im);
        let found = parts(&format!("{arrays} FFT(RE, IM);"), "", length);
        for bin in (0..length).step_by(1 + length / 50) {
            let [of_re, of_im] = [&re, &im].map(|part| transform_at(part, bin as f64 / length as f64));
            assert_near(found[0][bin], of_re.re - of_im.im, 1e-10, "a real part");
            assert_near(found[1][bin], of_re.im + of_im.re, 1e-10, "an imaginary part");
        }
        assert_eq!(parts(&arrays, "IF ELAPSED=0 THEN FFT(RE, IM)", length), found);
        let back = parts(&format!("{arrays} FFT(RE, IM);"), "IF ELAPSED=0 THEN IFFT(RE, IM)", length);
        assert!(greatest_difference(&back[0], &re).max(greatest_difference(&back[1], &im)) < 1e-13);
    }
}

#[test]
fn a_small_transform_of_whole_numbers_is_exact() {
    let source = "ARRAY RE←(1, 2, 3, 4); ARRAY IM(4); FFT(RE, IM); PRINT RE[0], RE[1], IM[1], RE[2], IM[2];
        IFFT(RE, IM); PRINT RE[3], IM[3];";
    assert_eq!(printed_numbers(source), [10.0, -2.0, 2.0, -2.0, 0.0, 4.0, 0.0]);
}

#[test]
fn a_note_may_transform_its_own_arrays() {
    let statements =
        "ARRAY RE(64), IM(64); VARIABLE /N; N←N+1; RE[0]←N; IF N>0 THEN FFT(RE, IM); OUTA←OUTA+RE[63];
        IF N>0 THEN IFFT(RE, IM)";
    assert_follows(&render(&note(statements, 0.002)).samples, 1e-12, "a bin", |time| {
        (time * RATE).round() + 1.0
    });
}

#[test]
fn the_arrays_must_be_two_of_one_length() {
    for (call, words) in
        [("FFT(X, Y)", "have 8 elements, but the imaginary parts have 9"), ("IFFT(X, X)", "one array")]
    {
        assert_refused(&format!("ARRAY X(8), Y(9); {call};"), words);
        assert_refused(
            &format!("ARRAY X(8), Y(9); {}", note(&format!("IF ELAPSED=0 THEN {call}"), 0.1)),
            words,
        );
    }
}
