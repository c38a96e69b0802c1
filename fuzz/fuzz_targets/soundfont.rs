//! The SoundFont reader, and the voices that it makes. The `sound` target covers the decoder of an SF3's samples.
#![no_main]

use muvm_scores::midi::control;
use muvm_scores::soundfont::{Controls, FontNote, SoundFont};

struct Channel {
    is_live: bool,
}

impl Controls for Channel {
    fn value(&self, number: u8) -> f64 {
        control::initial(number)
    }

    fn may_change(&self, _: u8, _: f64) -> bool {
        self.is_live
    }
}

fn decode(bytes: Vec<u8>, _: usize) -> Result<Vec<f64>, String> {
    Ok(bytes.iter().skip(1).map(|byte| f64::from(*byte as i8) / 32.0).collect())
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(mut font) = SoundFont::open(Box::new(std::io::Cursor::new(bytes.to_vec())), decode) else { return };
    for patch in font.patches().take(4).collect::<Vec<_>>() {
        for (key, velocity, length) in [(0, 1, Some(0.0)), (60, 100, None), (127, 127, Some(3.0))] {
            let note = FontNote {
                bank: 0,
                program: 0,
                drums: false,
                key,
                velocity,
                pitch: key.into(),
                soft: key == 0,
                bend_range: key.into(),
                length,
                gain_curve: [1.0, 1.0].into(),
                pitch_curve: [1.0, 1.0].into(),
                curve_seconds: 1.0,
            };
            let voices = font.voices(patch, &note, &Channel { is_live: length.is_none() }).unwrap();
            assert_eq!(voices.len(), font.exclusive_classes(patch, &note).count());
            for voice in voices {
                assert!(voice.settings.iter().chain(&voice.modulators).all(|number| number.is_finite()));
                assert!(voice.speed > 0.0 && voice.seconds.is_none_or(|seconds| (0.0..200.0).contains(&seconds)));
                // The voice may run 4094 points past its start and past the end of its loop.
                let [_, start, loop_start, loop_length, ..] = voice.settings[..] else { panic!() };
                let last = font.wave(voice.wave).unwrap().len() as f64 - 4094.0;
                assert!(start <= last && loop_start + loop_length <= last);
            }
        }
    }
});
