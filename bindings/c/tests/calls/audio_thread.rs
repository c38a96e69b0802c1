//! The calls that the header names as safe on an audio thread neither touch the heap nor wait for the control side.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::ptr::{null, null_mut};
use std::thread;
use std::time::{Duration, Instant};

use muvm_c::Status::*;
use muvm_c::*;

use crate::Host;

thread_local! {
    static HEAP_CALLS: Cell<usize> = const { Cell::new(0) };
}

struct CountingAllocator;

unsafe impl GlobalAlloc for CountingAllocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        HEAP_CALLS.set(HEAP_CALLS.get() + 1);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        HEAP_CALLS.set(HEAP_CALLS.get() + 1);
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: CountingAllocator = CountingAllocator;

fn heap_calls(work: impl FnOnce()) -> usize {
    let before = HEAP_CALLS.get();
    work();
    HEAP_CALLS.get() - before
}

/// Makes each safe call, rightly and wrongly, on a mono engine. Gives the peak of the sound.
fn every_safe_call(host: &Host) -> f32 {
    let (mut single, mut double, mut position, mut format) = ([0.0; 64], [0.0; 64], 0, Format::default());
    unsafe {
        assert!(!muvm_version().is_null());
        assert_eq!(muvm_get_format(host.0, &mut format), MUVM_OK);
        assert_eq!(muvm_position(host.0, &mut position), MUVM_OK);
        assert_eq!(muvm_process_double(host.0, null(), double.as_mut_ptr(), 64), MUVM_OK);
        assert_eq!(muvm_process_planar(host.0, null(), &single.as_mut_ptr(), 64), MUVM_OK);
        assert_eq!(muvm_process(host.0, null(), single.as_mut_ptr(), 64), MUVM_OK);
        assert_eq!(muvm_process(host.0, null(), null_mut(), 64), MUVM_INVALID);
    }
    single.into_iter().fold(0.0, f32::max)
}

#[test]
fn they_use_no_heap_while_notes_start_print_fail_and_are_swapped() {
    let source = c"VARIABLE /GAIN; GAIN←1;
        INSTRUMENT TONE; OUT(GAIN*SINE(ADSR(500, .001, .001, .5, .001), P3)) END;
        INSTRUMENT OVER; VARIABLE /I; I←I+300; R_PRINT I; OUT(F1[I]) END;";
    let host = Host::new(&[]);
    assert!(heap_calls(|| assert_eq!(host.compile(source), MUVM_OK)) > 0, "the counter counts");
    let control = || unsafe {
        for round in 0..10 {
            let mut note = 0;
            assert_eq!(muvm_hold(host.0, MUVM_NOW, c"TONE".as_ptr(), &440.0, 1, &mut note), MUVM_OK);
            assert_eq!(host.note(MUVM_NOW, c"OVER", 0.1, &[]), MUVM_OK);
            assert_eq!(muvm_set(host.0, MUVM_NOW, c"GAIN".as_ptr(), 0.1 * f64::from(round)), MUVM_OK);
            assert_eq!(muvm_swap(host.0, c"piece".as_ptr(), source.as_ptr()), MUVM_OK);
            assert_eq!(muvm_release(host.0, MUVM_NOW, note), MUVM_OK);
        }
        assert_eq!(host.note(MUVM_NOW, c"TONE", 1000.0, &[440.0]), MUVM_OK);
    };
    let (mut calls, mut peak, mut rounds_left) = (0, 0.0, 20);
    thread::scope(|scope| {
        let control = scope.spawn(control);
        while rounds_left > 0 {
            calls += heap_calls(|| peak = every_safe_call(&host).max(peak));
            rounds_left -= usize::from(control.is_finished());
            thread::sleep(Duration::from_millis(1));
        }
    });
    assert_eq!(calls, 0);
    assert!(peak > 0.05, "the notes were heard");
    let (start, mut kinds) = (Instant::now(), Vec::new());
    while !kinds.contains(&MessageKind::MUVM_MESSAGE_ERROR) {
        assert!(start.elapsed() < Duration::from_secs(120), "no note failed");
        kinds.extend(host.messages().iter().map(|message| message.kind));
    }
    assert!(kinds.contains(&MessageKind::MUVM_MESSAGE_PRINTED));
}

#[test]
fn they_return_while_the_control_side_is_busy() {
    let host = Host::new(&[]);
    assert_eq!(host.compile(c"VARIABLE I; PLAY; SIMP 0 1000; FINISH;"), MUVM_OK);
    let slow = c"PRINT \"begun\"; FOR I←1 STEP 1 UNTIL 10000000 DO P5←I; PRINT \"ended\";";
    // A call that waited for the engine's thread could not come back between the two lines.
    let returns_meanwhile = || {
        let has_printed = |word| host.messages().iter().any(|message| message.summary.contains(word));
        thread::scope(|scope| {
            host.messages();
            let control = scope.spawn(|| assert_eq!(host.compile(slow), MUVM_OK));
            while !has_printed("begun") && !control.is_finished() {
                thread::sleep(Duration::from_millis(1));
            }
            every_safe_call(&host) > 0.1 && !has_printed("ended") && !control.is_finished()
        })
    };
    // This thread may lose its core for the whole of one loop.
    assert!((0..10).any(|_| returns_meanwhile()));
}
