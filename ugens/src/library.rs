//! The predefined names that are written in MUSCMP.
//!
//! A file is a title and a row of entries, parted by blank lines. An entry is `<` comment lines that
//! document it, one declaration, and any statements that prepare it. Only entries that a piece names are
//! ever parsed.

use std::ops::Range;
use std::sync::OnceLock;

pub struct File {
    pub name: &'static str,
    pub text: &'static str,
}

macro_rules! files {
    ($($name:literal),* $(,)?) => {
        pub static FILES: &[File] = &[$(File {
            name: concat!("<built in>/", $name, ".muscmp"),
            text: include_str!(concat!("../library/", $name, ".muscmp")),
        }),*];
    };
}

files![
    "waves",
    "noises",
    "filters",
    "space",
    "channels",
    "dynamics",
    "units",
    "numbers",
    "classic",
    "orchestra/keyboards",
    "orchestra/strings",
    "orchestra/winds",
    "orchestra/synthesisers",
    "orchestra/percussion",
    "orchestra/historic",
    "orchestra/room",
    "orchestra/harmonic",
    "orchestra/modal",
    "orchestra/soundfont",
    "orchestra/notes",
];

pub struct Entry {
    pub name: &'static str,
    /// `ARRAY`, `VARIABLE`, `FUNCTION`, `UNIT_GENERATOR` or `INSTRUMENT`.
    pub declarator: &'static str,
    /// An index into [`FILES`].
    pub file: usize,
    /// Its bytes in that file.
    pub range: Range<usize>,
}

impl File {
    pub fn title(&self) -> &'static str {
        self.text.lines().next().unwrap_or("").trim_start_matches(['<', ' '])
    }
}

impl Entry {
    pub fn text(&self) -> &'static str {
        &FILES[self.file].text[self.range.clone()]
    }

    /// A name that starts with `_` is a part of other entries, and is not documented.
    pub fn is_public(&self) -> bool {
        !self.name.starts_with('_')
    }

    /// A call as the reference page shows it, or else the declaration's head.
    pub fn signature(&self) -> String {
        let lines: Vec<&str> =
            self.text().lines().skip_while(|line| line.starts_with('<')).map(str::trim).collect();
        let declaration = lines.join(" ");
        let head = declaration.split([';', '=']).next().unwrap_or_default().trim_end();
        match self.declarator {
            "FUNCTION" | "UNIT_GENERATOR" => head[self.declarator.len()..].trim_start().to_owned(),
            _ => head.to_owned(),
        }
    }

    /// The comment above the declaration, as one line.
    pub fn summary(&self) -> String {
        self.text()
            .lines()
            .map_while(|line| line.strip_prefix('<'))
            .map(str::trim)
            .collect::<Vec<_>>()
            .join(" ")
    }
}

pub fn entries() -> &'static [Entry] {
    static ENTRIES: OnceLock<Vec<Entry>> = OnceLock::new();
    ENTRIES.get_or_init(|| {
        FILES.iter().enumerate().flat_map(|(index, file)| entries_of(index, file.text)).collect()
    })
}

pub fn find(name: &str) -> Option<&'static Entry> {
    entries().iter().find(|entry| entry.name == name)
}

fn entries_of(file: usize, text: &'static str) -> impl Iterator<Item = Entry> {
    let mut start = 0;
    text.split_inclusive("\n\n").filter_map(move |paragraph| {
        let range = start..start + paragraph.len();
        start = range.end;
        let (declarator, rest) = paragraph.lines().find(|line| !line.starts_with('<'))?.split_once(' ')?;
        let name = rest.trim_start_matches('/').split(['(', '[', ';', ' ', '=']).next()?;
        Some(Entry { name, declarator, file, range })
    })
}
