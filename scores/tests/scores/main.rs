//! Scores as their users write them.

mod midi_channels;
mod midi_damage;
mod midi_files;
mod midi_in;
mod midi_live;
mod midi_out;
mod mus_cases;
mod mus_dialects;
mod mus_faults;
mod mus_macros;
mod mus_notes;
mod mus_time;
mod support;
mod tuning;
