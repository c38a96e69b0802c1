//! What every benchmark is given, and how one fails.

use std::path::PathBuf;

pub type Result<T, E = Box<dyn std::error::Error>> = std::result::Result<T, E>;

pub struct Setup {
    pub muvm: PathBuf,
    pub against: Option<PathBuf>,
    pub soundfont: PathBuf,
    /// For generated pieces and for sound.
    pub folder: PathBuf,
    pub rounds: usize,
}
