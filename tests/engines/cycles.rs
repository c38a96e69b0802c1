//! Large cycles whose instruments start and end within a few samples of one another.

use crate::agreement::compare;
use crate::live::play_without_allocating;
use crate::resuming::{block_count, resume_each};

const INSTRUMENTS: usize = 24;

/// A ring in which each instrument sets the next one's bus. Each plays twice, with a gap, and some then overlap themselves.
fn ring() -> String {
    let (mut declarations, mut notes) = (String::new(), String::new());
    for own in 0..INSTRUMENTS {
        let next = (own + 1) % INSTRUMENTS;
        declarations = format!(
            "VARIABLE /B{own}; {declarations} INSTRUMENT I{own}; B{next}←.5*B{own}+P3+ELAPSED; OUT(B{own}) END;"
        );
        for (start, length) in [(own, 30 + own % 5), (own + 37, 40), (2 * own + 60, 3)] {
            notes += &format!("I{own} {start}/SRATE, {length}/SRATE, {own};");
        }
    }
    format!("{declarations} PLAY; {notes} FINISH;")
}

#[test]
fn a_ring_that_changes_at_every_sample_is_not_planned_at_every_sample() {
    let samples = compare(&ring(), 7).unwrap().unwrap().samples;
    // The first two samples: I0 hears B0, which is still 0, and then I1 hears the 0 + 1 that I0 has just set.
    assert_eq!(samples[..2], [0.0, 1.0 / 2048.0]);
    let blocks = block_count(&ring());
    assert!(blocks < samples.len() / 3, "{blocks} blocks for {} samples", samples.len());
    assert_eq!(resume_each(&ring(), 3, 4), 2 * 4);
}

#[test]
fn such_a_ring_plays_live() {
    play_without_allocating(&ring());
}
