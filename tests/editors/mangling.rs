//! The examples, whole and then cut and mangled, under every question. The analyser is asked directly, so that a panic
//! fails the test.

use std::path::{Path, PathBuf};

use fastrand::Rng;
use muvm::Language;
use muvm::internal::analysis::{Analyser, Cursor, Edit, Symbol, TextRange};
use muvm::internal::on_deep_stack;

const SCRAPS: [&str; 36] = [
    "(",
    ")",
    "[",
    "]",
    ";",
    ",",
    "\"",
    "<",
    ">",
    "←",
    "↑",
    "𝄞",
    "\n",
    " ",
    "/",
    "=",
    ":",
    "$",
    "!",
    "%",
    "\u{1a}",
    "-",
    "+=",
    " BEGIN ",
    " END ",
    " COMMENT ",
    " INSTRUMENT ",
    " FUNCTION ",
    " VARIABLE ",
    " ARRAY ",
    " PLAY ",
    " I_ONLY ",
    " U1 ",
    " ELSE ",
    "$def!",
    "\u{feff}",
];

/// Calls `test` with a path in an empty folder, and the text, for each example.
fn with_examples(test: impl Fn(&Path, &str) + Sync) {
    let folder = tempfile::tempdir().unwrap();
    let examples = Path::new(env!("CARGO_MANIFEST_DIR")).join("examples").read_dir().unwrap();
    let mut examples: Vec<PathBuf> = examples.map(|entry| entry.unwrap().path()).collect();
    examples.retain(|path| Language::from_ending(path).is_some_and(|language| language != Language::Midi));
    assert!(examples.len() >= 10);
    for example in examples {
        let text = std::fs::read_to_string(&example).unwrap().replace("\r\n", "\n");
        let path = folder.path().join("a/b").join(example.file_name().unwrap());
        on_deep_stack(|| {
            test(&path, &text);
            Ok(())
        })
        .unwrap();
    }
}

fn under(range: &TextRange) -> &str {
    &range.file.text[range.bytes.clone()]
}

fn applied(text: &str, mut edits: Vec<Edit>) -> String {
    edits.sort_by_key(|(range, _)| range.bytes.start);
    assert!(edits.is_sorted_by(|a, b| a.0.bytes.end <= b.0.bytes.start), "edits overlap");
    let mut text = text.to_owned();
    edits.into_iter().rev().for_each(|(range, new)| text.replace_range(range.bytes, &new));
    text
}

/// Each symbol's name, with a check that the protocol's rule for its ranges holds.
fn names(symbols: &[Symbol]) -> Vec<TextRange> {
    let one = |Symbol { name, name_range, range, children, .. }: &Symbol| {
        assert!(
            !name.is_empty()
                && range.bytes.start <= name_range.bytes.start
                && name_range.bytes.end <= range.bytes.end
        );
        [vec![name_range.clone()], names(children)].concat()
    };
    symbols.iter().flat_map(one).collect()
}

#[test]
fn every_name_in_the_examples_can_be_renamed_and_is_offered_where_it_is_used() {
    with_examples(|path, text| {
        let mut analyser = Analyser::default();
        analyser.set_text(path, None, text);
        assert_eq!(analyser.findings(), [], "{path:?}");
        let is_muscmp = Language::from_ending(path) == Some(Language::Muscmp);
        for name in names(&analyser.symbols(path)).iter().filter(|name| is_muscmp && under(name) != "PLAY") {
            let cursor = Cursor { path, offset: name.bytes.start };
            if let Some(last) = analyser.references(cursor, false).pop() {
                let offered = analyser.completions(Cursor { path, offset: last.bytes.start }, false).unwrap();
                assert!(
                    offered.items.iter().any(|item| item.label == under(name)),
                    "{} in {path:?}",
                    under(name)
                );
            }
            let renamed = applied(text, analyser.rename(cursor, "FRESH_NAME").unwrap());
            assert!(renamed.contains("FRESH_NAME") && renamed.replace("FRESH_NAME", under(name)) == text);
        }
    });
}

#[test]
fn no_mangled_example_brings_a_panic() {
    let rounds = std::env::var("PROPTEST_CASES").map_or(15, |cases| cases.parse().unwrap());
    with_examples(|path, whole| {
        let (mut analyser, mut random) = (Analyser::default(), Rng::with_seed(1976));
        for _ in 0..rounds {
            let (mut text, mut at) = (whole.to_owned(), 0);
            for _ in 0..random.usize(1..5) {
                at = text.floor_char_boundary(random.usize(..=text.len()));
                let end = text.floor_char_boundary(at + random.usize(..40));
                match random.u8(..5) {
                    0 => text.truncate(at),
                    1 => text.replace_range(at..end, ""),
                    2 => text.replace_range(at..end, SCRAPS[random.usize(..SCRAPS.len())]),
                    _ => (0..random.usize(1..4))
                        .for_each(|_| text.insert_str(at, SCRAPS[random.usize(..SCRAPS.len())])),
                }
            }
            analyser.set_text(path, None, &text);
            let mut ranges: Vec<TextRange> =
                analyser.findings().into_iter().map(|finding| finding.range).collect();
            ranges.extend(names(&analyser.symbols(path)));
            // What is reused from the text before must make no difference.
            let mut fresh = Analyser::default();
            fresh.set_text(path, None, &text);
            assert_eq!(analyser.findings(), fresh.findings(), "{text}");
            for cursor in (0..text.len()).step_by(23).map(|offset| Cursor { path, offset }) {
                let [reused, new] =
                    [&mut analyser, &mut fresh].map(|one| one.hover(cursor).map(|(_, said)| said.rate));
                assert_eq!(reused, new, "at {} of {text}", cursor.offset);
            }
            for fix in analyser.quick_fixes(path, 0..text.len()) {
                assert_ne!(applied(&text, fix.edits), text, "{} changes nothing", fix.title);
            }
            for offset in [0, at, at + 1, at + 3, at + 9, random.usize(..=text.len()), text.len()] {
                let cursor = Cursor { path, offset };
                ranges.extend(analyser.hover(cursor).map(|(range, _)| range));
                ranges.extend(analyser.completions(cursor, false).map(|completions| completions.typed));
                ranges.extend([analyser.definitions(cursor), analyser.highlights(cursor)].concat());
                if let Some(signature) = analyser.signature(cursor) {
                    assert!(
                        signature.parameters.into_iter().all(|bytes| signature
                            .description
                            .code
                            .get(bytes)
                            .is_some())
                    );
                }
            }
            if let Ok(edits) = analyser.rename(Cursor { path, offset: at }, "FRESH_NAME") {
                assert!(applied(&text, edits).contains("FRESH_NAME"));
            }
            assert!(ranges.iter().all(|range| text.get(range.bytes.clone()) == Some(under(range))), "{text}");
        }
    });
}
