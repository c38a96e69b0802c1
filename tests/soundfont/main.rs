//! SoundFonts: fonts that the tests build, measured against the standard's formulas, and one from Debian.

mod build;
mod commands;
mod damage;
mod debian;
mod live;
mod modulators;
mod pieces;
mod playing;
mod presets;
#[allow(dead_code)]
#[path = "../cli/support.rs"]
mod support;
mod voices;
