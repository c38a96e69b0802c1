//! A long performance. It has a process of its own, so that no other test's memory is counted.
#![cfg(target_os = "linux")]

use muvm::{LiveEngine, Options, Source, When};

fn resident_kilobytes() -> usize {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let line = status.lines().find(|line| line.starts_with("VmRSS")).unwrap();
    line.split_whitespace().nth(1).unwrap().parse().unwrap()
}

fn version(number: usize) -> Source {
    Source::text(format!(
        "SRATE←1000;
         INSTRUMENT PAD; OUT(LOWPASS(SAW(ADSR(P4, .01, .02, .6, .05), P3), {}, 2)) END;",
        100 + number
    ))
}

#[test]
fn an_hour_of_notes_and_swaps_keeps_memory_flat() {
    let mut engine = LiveEngine::new([version(0)], &Options::default(), ()).unwrap();
    let (mut tenth, mut sizes) = ([0.0; 100], Vec::new());
    for half_minute in 0..120 {
        engine.swap(version(half_minute)).unwrap();
        for _ in 0..300 {
            let held = engine.hold(When::Now, "PAD", &[50.0, 500.0]).unwrap();
            engine.process(&[], &mut tenth).unwrap();
            engine.release(When::Now, held).unwrap();
            assert!(tenth.iter().any(|sample| *sample != 0.0));
        }
        sizes.push(resident_kilobytes());
    }
    assert_eq!(engine.position(), 3_600_000);
    // The queues take a quarter of an hour to touch all their pages. After that, each swap leaves little but its text.
    assert!(sizes[119] < sizes[..40].iter().max().unwrap() + 1500, "{sizes:?}");
}
