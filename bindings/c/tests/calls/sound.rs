//! What the calls do to the sound.

use std::f64::consts::TAU;
use std::ffi::CString;
use std::ptr::null;

use muvm_c::EngineOption::*;
use muvm_c::Status::*;
use muvm_c::*;

use crate::Host;

#[test]
fn notes_variables_and_releases_fall_on_their_frames() {
    let host = Host::offline(c"VARIABLE /GAIN; GAIN←1; INSTRUMENT DC; OUT(2048*P3*GAIN) END;");
    let mut note = 0;
    unsafe {
        assert_eq!(host.note(1, c"dc", 2.0 / 48000.0, &[0.5]), MUVM_OK);
        assert_eq!(muvm_hold(host.0, 4, c"DC".as_ptr(), &0.25, 1, &mut note), MUVM_OK);
        assert_eq!(muvm_set(host.0, 6, c"GAIN".as_ptr(), 3.0), MUVM_OK);
        assert_eq!(muvm_release(host.0, 8, note), MUVM_OK);
        assert_eq!(host.process(10), [0.0, 0.5, 0.5, 0.0, 0.25, 0.25, 0.75, 0.75, 0.0, 0.0]);
        let mut position = 0;
        assert_eq!((muvm_position(host.0, &mut position), position), (MUVM_OK, 10));

        assert_eq!(host.note(MUVM_NOW, c"DC", 10.0, &[0.25]), MUVM_OK);
        assert_eq!(muvm_silence(host.0, 100), MUVM_OK);
        let sound = host.process(1000);
        assert_eq!((sound[0], sound[999]), (0.75, 0.0));
    }
}

#[test]
fn later_text_adds_to_the_engine_and_a_swap_starts_no_note() {
    let (host, folder) = (Host::offline(c""), tempfile::tempdir().unwrap());
    let path = folder.path().join("a.muscmp");
    std::fs::write(&path, "INSTRUMENT DC; OUT(512) END; PLAY; DC 0 1; FINISH;").unwrap();
    let path = CString::new(path.to_str().unwrap()).unwrap();
    assert_eq!(unsafe { muvm_compile_file(host.0, path.as_ptr()) }, MUVM_OK);
    assert_eq!(host.process(1), [0.25]);
    let louder = c"INSTRUMENT DC; OUT(1024) END; PLAY; DC 0 1; FINISH;";
    assert_eq!(unsafe { muvm_swap(host.0, c"a".as_ptr(), louder.as_ptr()) }, MUVM_OK);
    assert_eq!(host.process(1), [0.25]);
    assert_eq!((host.note(MUVM_NOW, c"DC", 1.0, &[]), host.process(1)), (MUVM_OK, vec![0.75]));
}

#[test]
fn a_table_is_read_and_can_be_changed() {
    let host = Host::new(&[(MUVM_OPTION_OFFLINE, 1.0)]);
    unsafe {
        assert_eq!(muvm_add_table(host.0, c"t".as_ptr(), [0.1, 0.2, 0.3].as_ptr(), 3), MUVM_OK);
        assert_eq!(host.compile(c"INSTRUMENT READ; OUT(OSCIL(2048, 1, T)) END;"), MUVM_OK);
        assert_eq!(host.note(MUVM_NOW, c"READ", 4.0 / 48000.0, &[]), MUVM_OK);
        assert_eq!(host.process(4), [0.1, 0.2, 0.3, 0.1]);
        assert_eq!(muvm_set_array(host.0, MUVM_NOW, c"T".as_ptr(), [0.5, 0.6].as_ptr(), 2), MUVM_OK);
        assert_eq!(host.note(MUVM_NOW, c"READ", 1.0, &[]), MUVM_OK);
        assert_eq!(host.process(3), [0.5, 0.6, 0.3]);
    }
}

#[test]
fn midi_plays_the_chosen_instrument_at_the_chosen_rate() {
    let host =
        Host::new(&[(MUVM_OPTION_OFFLINE, 1.0), (MUVM_OPTION_RATE, 8000.0), (MUVM_OPTION_CHANNELS, 3.0)]);
    unsafe {
        assert_eq!(muvm_set_text_option(host.0, MUVM_OPTION_INSTRUMENT as u32, c"HZ".as_ptr()), MUVM_OK);
        assert_eq!(host.compile(c"INSTRUMENT HZ; OUTB←OUTB+P3 END;"), MUVM_OK);
        assert_eq!(muvm_midi(host.0, MUVM_NOW, [0x90, 69, 100].as_ptr(), 3), MUVM_OK);
        let mut format = Format::default();
        assert_eq!(muvm_get_format(host.0, &mut format), MUVM_OK);
        assert_eq!(format, Format { rate: 8000.0, channels: 3, inputs: 0 });
    }
    assert_eq!(host.process(1), [0.0, 440.0 / 2048.0, 0.0]);
}

#[test]
fn every_layout_of_samples_can_be_processed_in_place() {
    const FRAMES: usize = 2500;
    let host = Host::offline(c"INSTRUMENT CROSSED; OUTA←INB; OUTB←2*INA END; PLAY; CROSSED 0 1; FINISH;");
    let left: Vec<f32> = (0..FRAMES).map(|frame| frame as f32 / 8192.0).collect();
    let right: Vec<f32> = left.iter().map(|sample| -sample).collect();
    let doubled: Vec<f32> = left.iter().map(|sample| 2.0 * sample).collect();
    let interleaved = |a: &[f32], b: &[f32]| a.iter().zip(b).flat_map(|(a, b)| [*a, *b]).collect::<Vec<_>>();

    let mut both = interleaved(&left, &right);
    let buffer = both.as_mut_ptr();
    assert_eq!(unsafe { muvm_process(host.0, buffer, buffer, FRAMES) }, MUVM_OK);
    assert!(both == interleaved(&right, &doubled));

    let mut planes = [left, right.clone()];
    let buffers = planes.each_mut().map(|plane| plane.as_mut_ptr());
    let status = unsafe { muvm_process_planar(host.0, buffers.as_ptr().cast(), buffers.as_ptr(), FRAMES) };
    assert!(status == MUVM_OK && planes == [right, doubled]);
    assert_eq!(unsafe { muvm_process(host.0, null(), buffer, 1) }, MUVM_INVALID);
}

#[test]
fn several_engines_run_at_once_each_with_its_own_state() {
    std::thread::scope(|scope| {
        for number in 1..=4 {
            scope.spawn(move || {
                let hertz = 100.0 * f64::from(number);
                let host = Host::offline(c"VARIABLE HZ; INSTRUMENT TONE; OUT(SINE(1024, HZ)) END;");
                assert_eq!(unsafe { muvm_set(host.0, MUVM_NOW, c"HZ".as_ptr(), hertz) }, MUVM_OK);
                assert_eq!(host.note(MUVM_NOW, c"TONE", 1.0, &[]), MUVM_OK);
                for (sample, frame) in (0..100).flat_map(|_| host.process(64)).zip(0..) {
                    assert!((sample - 0.5 * (TAU * hertz * f64::from(frame) / 48000.0).sin()).abs() < 1e-5);
                }
            });
        }
    });
}
