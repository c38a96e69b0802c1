//! How long a MUS score takes to become note events, at 100,000 notes and at ten times that.

use std::time::Duration;

use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};
use muvm_scores::{Input, Note, Options, load};
use muvm_source::Sources;

const PARTS: usize = 4;
/// In each part. Two of the eleven written notes are tied.
const NOTES_PER_BAR: usize = 10;
const BAR: &str = "4c8$p~; d16 e s4\\tup(f8 g a) [c4$f; e g] c8~\\l80 c |\n";

/// Typed out bar by bar, with chords, tuplets, ties, macros, swells and a tempo that never stays still.
fn score(notes: usize) -> String {
    let bars = notes / PARTS / NOTES_PER_BAR;
    let conductor = "s1\\tempo(100~ 130) |\n".repeat(bars);
    let instruments: [_; PARTS] = ["piano", "violin", "flute", "harp"];
    let parts = instruments.map(|name| format!("\\part ( ${name};\n{})\n", BAR.repeat(bars)));
    format!("$get!mushdr;\n\\score \"long\" [\n\\conductor (\n{conductor})\n{}]\n", parts.concat())
}

fn events(text: &str) -> Vec<Note> {
    let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
    let file = sources.add("long.mus", None, text.to_owned()).expect("the score fits");
    let performance = load(Input::Mus(&[file]), &Options::default(), &mut sources, &mut diagnostics);
    assert_eq!(diagnostics, []);
    performance.expect("the score is sound").notes().into_owned()
}

fn mus_to_events(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("mus_to_events");
    group.sample_size(10).warm_up_time(Duration::from_millis(500)).measurement_time(Duration::from_secs(2));
    for notes in [100_000, 1_000_000] {
        let text = score(notes);
        group.throughput(Throughput::Elements(notes as u64));
        group.bench_function(BenchmarkId::from_parameter(notes), |bencher| {
            bencher.iter(|| assert_eq!(events(&text).len(), notes));
        });
    }
}

criterion_group!(benches, mus_to_events);
criterion_main!(benches);
