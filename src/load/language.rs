//! Tells a source's language from its ending and its contents.

use muvm_source::SourceFile;

use crate::diagnostic::RawDiagnostic;
use crate::options::Language;

/// How files begin that are no source of ours.
const FOREIGN: &[(&[u8], &str)] = &[
    (b"%PDF-", "a PDF document"),
    (b"{\\rtf", "a rich-text document"),
    (b"PK\x03\x04", "a zip archive or a word processor's document"),
    (b"\xD0\xCF\x11\xE0", "a word processor's document"),
    (b"\x1F\x8B", "a gzip archive"),
    (b"\x89PNG", "a PNG picture"),
    (b"\xFF\xD8\xFF", "a JPEG picture"),
    (b"\x7FELF", "a program or a shared library"),
    (b"<?xml", "an XML document"),
    (b"<svg xmlns", "an SVG picture"),
    (b"<!DOCTYPE", "a web page"),
    (b"<CsoundSynthesizer>", "a Csound piece"),
    (b"ENIGMA BINARY", "a Finale score"),
    (b"muvm checkpoint\n", "a checkpoint"),
];

/// The language to read some bytes in, or else an error that says what they are.
pub fn identify(
    name: &str,
    bytes: &[u8],
    by_ending: Option<Language>,
    chosen: Option<Language>,
) -> Result<Language, RawDiagnostic> {
    if let Some((_, kind)) = FOREIGN.iter().find(|(magic, _)| bytes.starts_with(magic)) {
        return Err(RawDiagnostic::error(format!("{name} is {kind}, not a piece"))
            .help("muvm reads MIDI files, and plain text in MUSCMP, MUS, MUSCIL or GIER music"));
    } else if bytes.starts_with(b"RIFF") && bytes.get(8..12) == Some(b"sfbk") {
        let fault = RawDiagnostic::error(format!("{name} is a SoundFont, not a piece"));
        return Err(fault.help("name it after --soundfont"));
    }
    let is_midi = muvm_scores::is_midi_file(bytes);
    let language = match (by_ending, chosen) {
        (_, Some(chosen)) => chosen,
        (Some(Language::Mus), _) if !is_midi && is_muscmp(bytes) => Language::Muscmp,
        (Some(language), _) => language,
        (None, None) if is_midi => Language::Midi,
        (None, None) => Language::Muscmp,
    };
    if is_midi && language != Language::Midi {
        let fault = format!("{name} is a MIDI file, not {language} text");
        Err(RawDiagnostic::error(fault).help("give it the ending .mid, or add --lang midi"))
    } else if language != Language::Midi && is_binary(bytes) {
        Err(RawDiagnostic::error(format!("{name} is not text")).help("save the piece as plain text"))
    } else {
        Ok(language)
    }
}

/// An error for a text that shows clear signs of another language, and none of the one that it was read in.
pub fn wrong_language(file: &SourceFile, read_as: Language) -> Option<RawDiagnostic> {
    let text = file.text[..file.text.floor_char_boundary(1 << 16)].to_lowercase();
    let signs = [
        (Language::Mus, ["\\score", "\\conductor"]),
        (Language::Gier, ["music<", ">"]),
        (Language::Muscmp, ["play", "finish"]),
        (Language::Muscmp, ["instrument", "outa"]),
        (Language::Muscil, ["|", "end;"]),
    ];
    let shown = signs.iter().filter(|(_, words)| words.iter().all(|word| text.contains(word)));
    let shown: Vec<Language> = shown.map(|(language, _)| *language).collect();
    let other = shown.first().filter(|_| !shown.contains(&read_as))?.to_string();
    let cure = format!("give it the ending .{0}, or add --lang {0}", other.to_lowercase());
    Some(
        RawDiagnostic::error(format!("{} was read as {read_as}, but looks like {other}", file.name))
            .help(cure),
    )
}

/// The Stanford archive's programs end in `.mus` too.
fn is_muscmp(bytes: &[u8]) -> bool {
    muvm_scores::is_muscmp(&muvm_source::decode(bytes[..bytes.len().min(1 << 20)].to_vec()).text)
}

/// SAIL's own characters are control codes, but no text is largely made of them.
fn is_binary(bytes: &[u8]) -> bool {
    let start = muvm_source::decode(bytes[..bytes.len().min(4096)].to_vec()).text;
    let odd = start.chars().filter(|c| c.is_control() && !c.is_whitespace() && *c != '\0').count();
    let is_wave = bytes.get(8..16) == Some(b"WAVEfmt ");
    is_wave || odd > 16 && odd * 12 > start.chars().count()
}
