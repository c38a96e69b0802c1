//! Notes share files and spectra. A copy for each of these notes would pass the limit on memory many times over.

use crate::command_line::Folder;
use crate::sources::*;
use crate::support::*;

#[test]
fn ten_thousand_notes_share_the_files_that_they_name_or_load() {
    let (folder, sounds) = (Folder::with(&[]), [noise(16, 48_000), noise(17, 40_000)]);
    let [a, b] = [0, 1].map(|index| write(&folder, &format!("{index}.wav"), RATE, &[&sounds[index]]));
    for statements in [
        "OUTA←OUTA+SAMPLE(1, FILE, 1, P1)",
        "ARRAY T(SOUNDLENGTH(FILE)); LOADSOUND(T, FILE); OUTA←OUTA+T[ROUND(P1*SRATE)+ELAPSED]",
        "ARRAY T(50000); LOADSOUND(T, FILE); OUTA←OUTA+T[ROUND(P1*SRATE)+ELAPSED]",
    ] {
        let source = format!(
            "VARIABLE K; INSTRUMENT GRAIN(STRING FILE); {statements} END;
            PLAY; FOR K←0 STEP 2 UNTIL 9999 DO BEGIN GRAIN K/SRATE, 1/SRATE, {a}; GRAIN (K+1)/SRATE, 1/SRATE, {b} END; FINISH;"
        );
        let expected: Vec<f64> = (0..10_000).map(|index| sounds[index % 2][index]).collect();
        assert_eq!(render(&source).samples, expected, "{statements}");
    }
}

#[test]
fn arrays_that_were_loaded_alike_still_change_apart() {
    let folder = Folder::with(&[]);
    let file = write(&folder, "a.wav", RATE, &[&[0.5, 0.25]]);
    let source = format!(
        "ARRAY X(2), Y(2); LOADSOUND(X, {file}); LOADSOUND(Y, {file}); X[0]←7; PRINT X[0], Y[0];
        PRINT LOADSOUND(X, {file}), X[0];
        INSTRUMENT BOTH; ARRAY S(2), T(2); LOADSOUND(S, {file}); LOADSOUND(T, {file});
          S[1]←S[1]+1+0*ELAPSED; OUTA←OUTA+S[1]+100*T[1]
        END; PLAY; BOTH 0, 2/SRATE; BOTH 2/SRATE, 1/SRATE; FINISH;"
    );
    assert_eq!(printed_numbers(&source), [7.0, 0.5, 2.0, 0.5]);
    assert_eq!(render(&source).samples, [26.25, 27.25, 26.25]);
}

#[test]
fn checking_a_piece_counts_an_array_that_a_block_records_as_filled() {
    let source = "ARRAY TAPE(99); INSTRUMENT RECORD; TAPE[ELAPSED]←NOISE(1) END;
        INSTRUMENT HOLD; OUT(STRETCH(1, TAPE, 0, 1)) END; PLAY; RECORD 0, .001; FINISH; PLAY; HOLD 0, 1; FINISH;";
    Folder::with(&[("a.muscmp", source)]).run("check a.muscmp").ok().says("0 warnings");
}

#[test]
fn notes_share_the_spectra_of_a_response_and_different_ones_count_against_the_limit() {
    let folder = Folder::with(&[]);
    let file = write(&folder, "a.wav", RATE, &[&noise(18, 48_000)]);
    let notes = |response: &str| {
        format!(
            "VARIABLE K; INSTRUMENT ROOM; ARRAY H(48000); LOADSOUND(H, {file}); {response}; OUTA←OUTA+CONVOLVE(1, H) END;
            PLAY; FOR K←1 STEP 1 UNTIL 2000 DO ROOM K, 1; FINISH;"
        )
    };
    // The rest of the memory is taken, so that the limit is soon reached.
    folder.write("shared.muscmp", format!("ARRAY REST(66000000); {}", notes("")));
    folder.run("check shared.muscmp").ok();
    folder.write("apart.muscmp", format!("ARRAY REST(66000000); {}", notes("H[0]←P1")));
    folder.run("check apart.muscmp").fails("over 67108864 numbers");
}
