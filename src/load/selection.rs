//! `--mute` and `--solo` for the instruments of a piece that has no score.

use muvm_compiler::Program;
use muvm_compiler::predefined::OUTPUTS;
use muvm_source::nearest_name;
use muvm_vm::{Score, VoiceTemplate};

use crate::diagnostic::RawDiagnostic;
use crate::options::ScoreOptions;

/// The instruments whose notes are kept. By default that is all of them.
#[derive(Default)]
pub struct Selection {
    mute: Vec<String>,
    solo: Vec<String>,
}

impl Selection {
    pub fn new(options: &ScoreOptions, program: &Program) -> Result<Selection, RawDiagnostic> {
        let known = || program.instruments.iter().map(|instrument| &*instrument.name);
        let check = |word: &String| {
            let name = word.to_uppercase();
            if known().any(|known| known == name) {
                return Ok(name);
            }
            let cure = match nearest_name(&name, known()) {
                Some(near) => format!("did you mean {near}?"),
                None => format!("its instruments are: {}", known().collect::<Vec<_>>().join(", ")),
            };
            Err(RawDiagnostic::error(format!("the piece has no instrument {name} to mute or solo"))
                .help(cure))
        };
        let names = |words: &[String]| words.iter().map(check).collect::<Result<_, _>>();
        Ok(Selection { mute: names(&options.mute)?, solo: names(&options.solo)? })
    }

    fn is_muted(&self, name: &str) -> bool {
        self.mute.iter().any(|muted| muted == name)
    }

    pub fn includes(&self, name: &str) -> bool {
        !self.is_muted(name) && (self.solo.is_empty() || self.solo.iter().any(|chosen| chosen == name))
    }

    /// Removes the other notes. Their I-time code has run and they keep their numbers, so no random number changes.
    pub fn apply(&self, score: &mut Score) {
        if self.mute.is_empty() && self.solo.is_empty() {
            return;
        }
        let is_kept = |template: &VoiceTemplate| {
            let name = &template.instrument.name;
            self.includes(name) || !self.is_muted(name) && !makes_sound(template)
        };
        let kept: Vec<bool> = score.instruments.iter().map(|template| is_kept(template)).collect();
        score.notes.retain(|note| kept[note.instrument as usize]);
    }
}

/// False for an instrument that only sets variables or arrays, which `--solo` keeps because others may depend on it.
fn makes_sound(template: &VoiceTemplate) -> bool {
    template
        .dependencies
        .globals
        .iter()
        .any(|(global, access)| (*global as usize) < OUTPUTS || access.is_send())
}
