//! The `muvm` command, run as a user runs it.

mod accompanying;
mod batches;
mod checkpoints;
mod commands;
mod conversation;
mod embedding;
mod external;
mod files;
#[cfg(target_os = "linux")]
mod live;
mod midi;
mod outputs;
#[cfg(unix)]
mod playing;
mod safety;
mod scores;
mod settings;
#[cfg(unix)]
mod signals;
mod stems;
mod stored;
mod stretches;
mod support;
mod takes;
#[cfg(unix)]
mod terminal;
