//! These go through libasound directly, or through cpal under the `alsa` feature.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;
use std::{fs, thread};

use muvm_devices::testing::{has_alsa, wait_for};
use muvm_devices::{PlayOptions, Player, StreamOptions, list};
use muvm_sound::{Layout, SoundError, Spec};

use crate::support::*;

/// Defines the device `capture`, which keeps what it is given in files, and `more`.
pub fn with_card(more: &str, test: impl FnOnce()) {
    isolated(|_| {
        let device =
            "pcm.capture { type file slave.pcm { type null } file played format raw truncate false }";
        fs::write("alsa.conf", format!("{device}\n{more}")).unwrap();
        if has_alsa() {
            test();
        }
    });
}

/// ALSA numbers a new file each time that the device is opened.
fn played_bytes() -> Vec<u8> {
    let mut paths: Vec<_> = fs::read_dir(".").unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.to_string_lossy().contains("played"));
    paths.sort();
    paths.iter().flat_map(|path| fs::read(path).unwrap()).collect()
}

fn played() -> Vec<f64> {
    sounding(&played_bytes().as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)).collect::<Vec<_>>())
}

#[test]
fn the_card_gets_every_sample_once() {
    with_card("pcm.default capture", || {
        // This is more than the player's ring holds.
        play(MONO, None, &ramp(100_001)).unwrap();
        assert!(played() == ramp(100_001));
    });
}

#[test]
fn a_device_is_listed_and_chosen_by_name_or_description() {
    with_card("pcm.capture.hint.description \"A tape\"", || {
        assert!(list().iter().any(|port| port.name == "capture" && port.description.contains("A tape")));
        play(MONO, Some("capture"), &[0.5, f64::NAN]).unwrap();
        play(MONO, Some("tape"), &[-2.0]).unwrap();
        assert_eq!(played(), [0.5, -1.0]);
        assert!(play(MONO, Some("gramophone"), &[]).unwrap_err().is_no_device());
    });
}

#[test]
#[cfg_attr(feature = "alsa", ignore = "this stand-in reports false xruns, at which cpal drops a period")]
fn sound_is_mixed_by_its_layout_for_a_stereo_device() {
    let bindings = "bindings { 0 { slave a channel 0 } 1 { slave a channel 1 } }";
    with_card(
        &format!("pcm.default {{ type multi slaves.a {{ pcm capture channels 2 }} {bindings} }}"),
        || {
            let mut player = Player::open(MONO, &PlayOptions::default()).unwrap();
            player.write(&[0.5, 0.25]).unwrap();
            player.set_spec(Spec { channels: 4, ..MONO }).unwrap();
            player.set_layout(Layout::Ambix);
            player.write(&[0.5, 0.25, 0.0, 0.0]).unwrap();
            player.finish().unwrap();
            assert_eq!(played(), [0.5, 0.5, 0.25, 0.25, 0.375, 0.125]);
        },
    );
}

#[test]
fn a_device_of_integers_gets_them() {
    with_card("pcm.default { type linear slave { pcm capture format S16_LE } }", || {
        play(MONO, None, &[0.5, -1.0, 1.0]).unwrap();
        let words =
            played_bytes().as_chunks().0.iter().map(|&bytes| i16::from_le_bytes(bytes)).collect::<Vec<_>>();
        assert_eq!(
            words.into_iter().filter(|&word| word != 0).collect::<Vec<_>>(),
            [16_384, -32_768, 32_767]
        );
    });
}

#[test]
fn an_input_gives_its_samples() {
    with_card(
        "pcm.default { type file slave.pcm { type null } file /dev/null infile input format raw }",
        || {
            // The device runs from the moment that it is opened, so its start is missed.
            let bytes: Vec<u8> = [0.25f32, -0.5].iter().flat_map(|sample| sample.to_le_bytes()).collect();
            fs::write("input", bytes.repeat(4_000_000)).unwrap();
            let (_stream, received) = listen(&StreamOptions { inputs: 2, outputs: 0, ..Default::default() });
            let first = wait_for("input", || received.lock().unwrap().audio.first_chunk().copied());
            assert_eq!(first, [0.25, -0.5, 0.25, -0.5]);
        },
    );
}

#[test]
fn with_no_device_each_driver_gives_its_reason() {
    with_card("pcm.default { type plug slave.pcm missing }", || {
        let refusal = play(MONO, None, &[]).unwrap_err();
        let text = refusal.to_string();
        assert!(
            refusal.is_no_device()
                && (cfg!(feature = "alsa") || text.contains("JACK") && text.contains("PulseAudio")),
            "{text}"
        );
    });
}

#[test]
fn sound_that_comes_too_late_is_an_underrun() {
    with_card("pcm.default { type null }", || {
        let mut player = Player::open(MONO, &PlayOptions::default()).unwrap();
        player.write(&ramp(20_000)).unwrap();
        wait_for("an underrun", || (player.underruns() > 0).then_some(()));
        player.write(&[0.5; 100]).unwrap();
        assert!(player.finish().unwrap() >= 1);
    });
}

#[test]
fn stopping_ends_a_write_that_is_waiting() {
    with_card("pcm.default { type null }", || {
        let options = PlayOptions::default();
        let mut player = Player::open(MONO, &options).unwrap();
        thread::spawn(move || {
            thread::sleep(Duration::from_millis(50));
            options.stop.store(true, Relaxed);
        });
        let second = vec![0.5; 48_000];
        assert!(matches!(
            std::iter::repeat(&second).try_for_each(|second| player.write(second)),
            Err(SoundError::Stopped)
        ));
    });
}
