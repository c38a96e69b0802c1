//! The words that start with a backslash.

use super::tree::{Kind, Label, Quality};
use crate::midi::controller::{PORTAMENTO, SOFT, SUSTAIN};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Keyword {
    Score,
    Interval,
    Conductor,
    Part,
    Solo,
    Shape(Kind),
    Tuplet,
    VolumeMap,
    TimeSignature,
    KeySignature,
    Major,
    Minor,
    Transposition,
    Bank,
    Patch,
    Control,
    /// A controller and the values that it takes in turn.
    Pedal(u8, &'static [u8]),
    Sustained(bool),
    Text(Label),
    /// A clef, which matters only in print.
    Engraving,
    RepeatMark,
}

const fn shape(quality: Quality, adjusts: bool) -> Keyword {
    Keyword::Shape(Kind { quality, adjusts })
}

const KEYWORDS: &[(&[&str], Keyword)] = &[
    (&["v", "vol"], shape(Quality::Volume, false)),
    (&["va", "voladj"], shape(Quality::Volume, true)),
    (&["l", "legato"], shape(Quality::Legato, false)),
    (&["la", "legatoadj"], shape(Quality::Legato, true)),
    (&["tup", "tuplet"], Keyword::Tuplet),
    (&["t", "tempo"], shape(Quality::Tempo, false)),
    (&["ta", "tempoadj"], shape(Quality::Tempo, true)),
    (&["d", "delay"], shape(Quality::Delay, false)),
    (&["da", "delayadj"], shape(Quality::Delay, true)),
    (&["vr", "vibrate"], shape(Quality::VibratoRate, false)),
    (&["vra", "vibrateadj"], shape(Quality::VibratoRate, true)),
    (&["vm", "vibamp"], shape(Quality::VibratoDepth, false)),
    (&["vma", "vibampadj"], shape(Quality::VibratoDepth, true)),
    (&["score"], Keyword::Score),
    (&["interval"], Keyword::Interval),
    (&["conductor"], Keyword::Conductor),
    (&["part"], Keyword::Part),
    (&["solo"], Keyword::Solo),
    (&["volmap"], Keyword::VolumeMap),
    (&["timesig"], Keyword::TimeSignature),
    (&["keysig"], Keyword::KeySignature),
    (&["major"], Keyword::Major),
    (&["minor"], Keyword::Minor),
    (&["transposition"], Keyword::Transposition),
    (&["bank"], Keyword::Bank),
    (&["patch"], Keyword::Patch),
    (&["control", "ctrl"], Keyword::Control),
    (&["pedon"], Keyword::Pedal(SUSTAIN, &[127])),
    (&["pedoff"], Keyword::Pedal(SUSTAIN, &[0])),
    (&["pedoffon"], Keyword::Pedal(SUSTAIN, &[0, 127])),
    (&["softon"], Keyword::Pedal(SOFT, &[127])),
    (&["softoff"], Keyword::Pedal(SOFT, &[0])),
    (&["portaon"], Keyword::Pedal(PORTAMENTO, &[127])),
    (&["portaoff"], Keyword::Pedal(PORTAMENTO, &[0])),
    (&["varvol"], Keyword::Sustained(true)),
    (&["nonvarvol"], Keyword::Sustained(false)),
    (&["title"], Keyword::Text(Label::Title)),
    (&["composer", "arranger", "opus"], Keyword::Text(Label::Credit)),
    (&["name", "partlabel"], Keyword::Text(Label::Part)),
    (&["instrument", "instrumentname"], Keyword::Text(Label::Instrument)),
    (&["instrumentshortname"], Keyword::Text(Label::ShortName)),
    (&["barlabel"], Keyword::Text(Label::Bar)),
    (&["trebleclef", "altoclef", "tenorclef", "bassclef"], Keyword::Engraving),
    (&["bar_colon", "colon_bar", "colon_bar_colon"], Keyword::RepeatMark),
    (&["barline_colon", "colon_barline", "colon_barline_colon"], Keyword::RepeatMark),
    (&["repeatforward", "repeatback", "repeatbackforward"], Keyword::RepeatMark),
];

pub fn keyword(word: &str) -> Option<Keyword> {
    let entry = KEYWORDS.iter().find(|entry| entry.0.iter().any(|name| name.eq_ignore_ascii_case(word)));
    entry.map(|entry| entry.1)
}

pub fn spellings() -> impl Iterator<Item = &'static str> {
    KEYWORDS.iter().flat_map(|entry| entry.0).copied()
}
