//! Whole pieces on a font, and the promises that every render keeps.

use muvm::{Options, Source};

use crate::build::*;
use crate::playing::*;

/// A font with a filter, effects and drums that cut one another off, and a song with notes on two channels.
pub fn band() -> (Font, Song) {
    let filtered = sine(&[
        (CUTOFF, 7000),
        (MOD_ENVELOPE_TO_CUTOFF, 2000),
        (MOD_DECAY, 0),
        (MOD_SUSTAIN, 900),
        (CHORUS, 300),
    ]);
    let font = Font::new(&[filtered, sine(&[(RELEASE, 0), (REVERB, 300)])]).with(
        128,
        0,
        &[sine(&[(CLASS, 1), (RELEASE, 0)])],
    );
    let mut song = Song::new();
    for step in 0..40u8 {
        let start = f64::from(step) * 0.031;
        song = song
            .note(start..start + 0.4, 40 + step, 60)
            .send(start, &[0xE0, 0, 3 * step])
            .drum(start..start + 0.02, 42);
    }
    (font, song)
}

#[test]
fn threads_blocks_and_a_late_start_change_nothing() {
    let (font, song) = band();
    play(&font, &song);
    let (options, _file) = options_for(&font.bytes());
    let with = |change: fn(&mut Options)| {
        let mut options = options.clone();
        change(&mut options);
        render(&[song.source()], &options).unwrap().left
    };
    let whole = with(|_| {});
    assert!(
        whole == with(|options| (options.threads, options.force_threads) = (3, Some(Default::default())))
    );
    assert!(whole == with(|options| options.block = 37));
    assert!(whole[RATE as usize..] == with(|options| options.from = 1.0));
}

#[test]
fn a_users_instrument_replaces_a_part_whatever_else_is_muted() {
    let (font, song) = band();
    let (mut options, _file) = options_for(&font.bytes());
    let mut sound = |own: &str, solo: &[&str]| {
        options.score.solo = solo.iter().map(|part| part.to_string()).collect();
        render(&[Source::text(format!("NCHNS←2; {own}")), song.source()], &options).unwrap()
    };
    let noise = "INSTRUMENT DRUMS; OUTA←OUTA+NOISE(100) END;";
    let (mix, keys, drums) = (sound(noise, &[]), sound("", &["1"]), sound(noise, &["2"]));
    assert!(drums.level_at(0.5) > -20.0 && drums.right.iter().all(|sample| *sample == 0.0));
    let sums = keys.left.iter().zip(&drums.left).map(|(key, drum)| key + drum);
    assert!(sums.zip(&mix.left).all(|(sum, mixed)| (sum - mixed).abs() < 1e-9));
}

#[test]
fn a_mus_score_plays_its_swells_and_its_instruments() {
    let (options, _file) =
        options_for(&Font::new(&[sine(&[])]).with(0, 40, &[sine(&[(COARSE_TUNE, 12)])]).bytes());
    let text =
        r#"\score "s" [ \conductor (s1\t60 ||) \part (\instrument "violin" \varvol 4a2\v(20~ 100) r2 ||) ]"#;
    let take = render(&[Source::new("a.mus", text)], &options).unwrap();
    assert_near(take.cents(0.2..0.4), 1200.0, 0.5);
    assert!(take.level_at(1.5) - take.level_at(0.1) > 6.0);
}

#[test]
fn a_compressed_sample_plays_and_loops_as_the_plain_one_does() {
    let mut font = Font::new(&[sine(&[])]);
    let plain = play(&font, &Song::held(0.6));
    // A quarter of a second of the same sine, from SoX.
    font.samples = vec![Sample {
        bytes: include_bytes!("data/sine.ogg").to_vec(),
        looped: [2000, 9000],
        is_compressed: true,
    }];
    assert_eq!(font.samples[0].bytes.len() % 2, 1, "the chunk of samples must have an odd length");
    assert!(play(&font, &Song::held(0.6)).distance(&plain) < 0.05 * FULL_LEVEL);
}

#[test]
fn a_release_may_outlast_the_room() {
    let take = play(&Font::new(&[sine(&[(RELEASE, timecents(4.0))])]), &Song::held(0.1));
    assert_near(take.left.len() as f64 / RATE, 0.1 + 4.0 * 81.0 / 96.0, 0.01);
}

#[test]
fn many_notes_share_a_long_sample_and_no_other_is_read() {
    let mut font = Font::new(&[zone(&[(SAMPLE, TWO_TONES)])]).with(0, 1, &[sine(&[])]);
    // Copies for all the notes would be far past the limit on arrays.
    font.samples[1].bytes = tone(100.0, 1 << 19);
    font.samples[0].is_compressed = true;
    let song = (0..1000)
        .fold(Song::new(), |song, n| song.note(f64::from(n) * 0.002..f64::from(n + 1) * 0.002, 69, 127));
    let (options, _file) = options_for(&font.bytes());
    assert!(render(&[song.source()], &options).unwrap().level_at(1.9) > -20.0);
}
