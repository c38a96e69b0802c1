//! Wrong calls and wrong pieces.

use std::ptr::{null, null_mut};

use muvm_c::EngineOption::*;
use muvm_c::MessageKind::*;
use muvm_c::Status::*;
use muvm_c::*;

use crate::Host;

#[test]
fn a_null_pointer_is_an_error_in_every_place() {
    let (new, running) = (Host::new(&[]), Host::offline(c"VARIABLE X; INSTRUMENT X2; OUT(INA) END;"));
    let (new, engine, name, one) = (new.0, running.0, c"SIMP".as_ptr(), &1.0);
    let (mut id, mut single, mut double, mut format) = (0, 0.0, 0.0, Format::default());
    let (inputs, outputs) = ([&0f32 as *const f32], [&raw mut single]);
    let text_option = MUVM_OPTION_INSTRUMENT as u32;
    let statuses = unsafe {
        assert!(muvm_next_message(null_mut()).is_null());
        [
            muvm_create(null_mut()),
            muvm_destroy(null_mut()),
            muvm_free_message(null()),
            muvm_set_option(null_mut(), 0, 48000.0),
            muvm_set_text_option(null_mut(), text_option, name),
            muvm_set_text_option(new, text_option, null()),
            muvm_add_table(null_mut(), name, one, 1),
            muvm_add_table(new, null(), one, 1),
            muvm_add_table(new, name, null(), 1),
            muvm_compile(null_mut(), name, name),
            muvm_compile(engine, null(), name),
            muvm_compile(engine, name, null()),
            muvm_compile_file(null_mut(), name),
            muvm_compile_file(engine, null()),
            muvm_swap(null_mut(), name, name),
            muvm_swap(engine, null(), name),
            muvm_swap(engine, name, null()),
            muvm_note(null_mut(), 0, name, 1.0, one, 1),
            muvm_note(engine, 0, null(), 1.0, one, 1),
            muvm_note(engine, 0, name, 1.0, null(), 1),
            muvm_hold(null_mut(), 0, name, one, 1, &mut id),
            muvm_hold(engine, 0, null(), one, 1, &mut id),
            muvm_hold(engine, 0, name, null(), 1, &mut id),
            muvm_hold(engine, 0, name, one, 1, null_mut()),
            muvm_release(null_mut(), 0, 0),
            muvm_set(null_mut(), 0, name, 1.0),
            muvm_set(engine, 0, null(), 1.0),
            muvm_set_array(null_mut(), 0, name, one, 1),
            muvm_set_array(engine, 0, null(), one, 1),
            muvm_set_array(engine, 0, name, null(), 1),
            muvm_midi(null_mut(), 0, &0, 1),
            muvm_midi(engine, 0, null(), 1),
            muvm_silence(null_mut(), 0),
            muvm_process(null_mut(), &0.0, &raw mut single, 1),
            muvm_process(engine, null(), &raw mut single, 1),
            muvm_process(engine, &0.0, null_mut(), 1),
            muvm_process_double(null_mut(), one, &mut double, 1),
            muvm_process_double(engine, null(), &mut double, 1),
            muvm_process_double(engine, one, null_mut(), 1),
            muvm_process_planar(null_mut(), inputs.as_ptr(), outputs.as_ptr(), 1),
            muvm_process_planar(engine, null(), outputs.as_ptr(), 1),
            muvm_process_planar(engine, inputs.as_ptr(), null(), 1),
            muvm_process_planar(engine, &null(), outputs.as_ptr(), 1),
            muvm_process_planar(engine, inputs.as_ptr(), &null_mut(), 1),
            muvm_position(null(), &mut id),
            muvm_position(engine, null_mut()),
            muvm_get_format(null(), &mut format),
            muvm_get_format(engine, null_mut()),
        ]
    };
    assert_eq!(statuses.iter().position(|status| *status != MUVM_INVALID), None);
    assert_eq!(running.messages()[0].summary, "a pointer is null");
    // No note was started, and the engine still works.
    let mut sound = [1.0; 100];
    assert_eq!(unsafe { muvm_process(engine, [0.0; 100].as_ptr(), sound.as_mut_ptr(), 100) }, MUVM_OK);
    assert_eq!(sound, [0.0; 100]);
    assert_eq!(unsafe { muvm_note(engine, 0, name, 1.0, null(), 0) }, MUVM_OK);
}

#[test]
fn calls_out_of_order_and_wrong_values_are_refused() {
    let host = Host::new(&[]);
    let set = |option, value| unsafe { muvm_set_option(host.0, option, value) };
    assert_eq!(host.note(0, c"SIMP", 1.0, &[]), MUVM_OUT_OF_ORDER);
    assert_eq!(unsafe { muvm_process(host.0, null(), &mut 0.0, 1) }, MUVM_OUT_OF_ORDER);
    let (channels, tuning) = (MUVM_OPTION_CHANNELS as u32, MUVM_OPTION_TUNING as u32);
    for (option, value) in [(99, 1.0), (tuning, 1.0), (channels, 0.0), (channels, 1.5), (channels, f64::NAN)]
    {
        assert_eq!(set(option, value), MUVM_INVALID, "{option} {value}");
    }
    assert_eq!((set(channels, 100.0), host.compile(c"")), (MUVM_OK, MUVM_ERROR));
    assert!(host.messages().last().unwrap().summary.contains("1 to 64 channels"));
    assert_eq!((set(channels, 2.0), host.compile(c"")), (MUVM_OK, MUVM_OK));
    assert_eq!(set(channels, 1.0), MUVM_OUT_OF_ORDER);
    assert_eq!(host.note(0, c"\xff", 1.0, &[]), MUVM_INVALID);
    assert_eq!(unsafe { muvm_process(host.0, null(), &mut 0.0, usize::MAX) }, MUVM_INVALID);
    for (frame, seconds) in [(u64::MAX, 1.0), (0, f64::NAN), (0, f64::INFINITY)] {
        assert_eq!(host.note(frame, c"SIMP", seconds, &[]), MUVM_ERROR, "{frame} {seconds}");
    }
}

#[test]
fn faults_have_their_places_and_the_engine_goes_on() {
    let host = Host::new(&[(MUVM_OPTION_OFFLINE, 1.0)]);
    assert_eq!(host.compile(c"PLAY;\n SIMPE 0 1;\nFINISH;"), MUVM_ERROR);
    let [fault] = &host.messages()[..] else { panic!() };
    assert_eq!((fault.kind, &*fault.help), (MUVM_MESSAGE_ERROR, "did you mean SIMP?"));
    assert_eq!(fault.place, ("piece".into(), 2, 2, 7));

    let source = c"FINISH; PRINT \"hello\";\nINSTRUMENT OVER; VARIABLE /I; I←I+300;\nOUT(F1[I]) END;";
    assert_eq!((host.compile(source), host.note(0, c"OVER", 1.0, &[])), (MUVM_OK, MUVM_OK));
    host.process(10);
    let messages = host.messages();
    let first = |kind| messages.iter().find(|message| message.kind == kind).unwrap();
    assert_eq!(first(MUVM_MESSAGE_WARNING).place, ("piece".into(), 1, 1, 7));
    assert!(first(MUVM_MESSAGE_PRINTED).summary.contains("hello"));
    assert_eq!(first(MUVM_MESSAGE_ERROR).place.1, 3);
}

#[test]
fn unread_printing_is_bounded_and_pushes_out_no_diagnostic() {
    let host = Host::offline(c"FINISH; VARIABLE I; FOR I←1 STEP 1 UNTIL 3000 DO PRINT I;");
    let messages = host.messages();
    assert_eq!((messages.len(), messages[0].kind), (1000, MUVM_MESSAGE_WARNING));
}
