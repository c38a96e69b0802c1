//! Reads checkpoints of version 1, which held the engine's state in the open.
//!
//! These types only describe the bytes. The state in them is passed over, and rebuilt by replaying.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::stored::{Checkpoint, Facts, Identity, StoredFile, StoredLevel};

/// The checksums of the built-in library's files as they were then, which version 1 listed among the user's sources.
const LIBRARY_CHECKSUMS: [u32; 17] = [
    254402032, 264949098, 420089452, 633260771, 716687218, 1070862486, 1145767810, 1273802141, 1332866218,
    1814126426, 2251639678, 2410282101, 2776600907, 3386413625, 3733046540, 3941169225, 4196381285,
];

/// The `/` variables, the shared arrays, the positions of `COSCIL`s, and the peak.
type Globals = (Vec<f64>, Vec<Vec<f64>>, BTreeMap<(u32, u32), f64>, f64);
/// A voice's words, its own arrays, and its places in sound files.
type Voice = (Vec<u64>, Vec<f64>, Vec<(u32, u64)>);

#[derive(Deserialize)]
pub struct Version1 {
    seed: u64,
    settings: Facts,
    sources: Facts,
    data: Facts,
    finished_blocks: Vec<Globals>,
    _position: u64,
    _globals: Globals,
    level: StoredLevel,
    _voices: BTreeMap<u32, Voice>,
    files: Vec<StoredFile>,
}

impl From<Version1> for Checkpoint {
    fn from(old: Version1) -> Checkpoint {
        let is_built_in = |(name, checksum): &(String, String)| {
            name.starts_with("built-in ")
                || checksum.parse().is_ok_and(|sum| LIBRARY_CHECKSUMS.contains(&sum))
        };
        let (built_in, sources) = old.sources.into_iter().partition(is_built_in);
        Checkpoint {
            identity: Identity { seed: old.seed, settings: old.settings, sources, built_in },
            data: old.data,
            block: old.finished_blocks.len() as u64,
            level: old.level,
            files: old.files,
            build: String::new(),
            engine: Vec::new(),
        }
    }
}
