//! The numbers of a zone's settings, which the SoundFont standard calls generators.
//!
//! Times are in timecents, pitches and frequencies in cents, levels in centibels, and shares in tenths of a percent.

pub const START: usize = 0;
pub const END: usize = 1;
pub const LOOP_START: usize = 2;
pub const LOOP_END: usize = 3;
pub const COARSE_START: usize = 4;
pub const MOD_LFO_TO_PITCH: usize = 5;
pub const VIBRATO_TO_PITCH: usize = 6;
pub const MOD_ENVELOPE_TO_PITCH: usize = 7;
pub const CUTOFF: usize = 8;
pub const RESONANCE: usize = 9;
pub const MOD_LFO_TO_CUTOFF: usize = 10;
pub const MOD_ENVELOPE_TO_CUTOFF: usize = 11;
pub const COARSE_END: usize = 12;
pub const MOD_LFO_TO_VOLUME: usize = 13;
pub const CHORUS: usize = 15;
pub const REVERB: usize = 16;
pub const PAN: usize = 17;
pub const MOD_LFO_DELAY: usize = 21;
pub const MOD_LFO_FREQUENCY: usize = 22;
pub const VIBRATO_DELAY: usize = 23;
pub const VIBRATO_FREQUENCY: usize = 24;
/// Each envelope has eight: delay, attack, hold, decay, sustain, release, and the key's effect on hold and on decay.
pub const MOD_ENVELOPE: usize = 25;
pub const VOLUME_ENVELOPE: usize = 33;
pub const VOLUME_RELEASE: usize = 38;
pub const INSTRUMENT: usize = 41;
pub const KEY_RANGE: usize = 43;
pub const VELOCITY_RANGE: usize = 44;
pub const COARSE_LOOP_START: usize = 45;
pub const KEY: usize = 46;
pub const VELOCITY: usize = 47;
pub const ATTENUATION: usize = 48;
pub const COARSE_LOOP_END: usize = 50;
pub const COARSE_TUNE: usize = 51;
pub const FINE_TUNE: usize = 52;
pub const SAMPLE: usize = 53;
pub const SAMPLE_MODE: usize = 54;
pub const SCALE_TUNING: usize = 56;
pub const EXCLUSIVE_CLASS: usize = 57;
pub const ROOT_KEY: usize = 58;
pub const COUNT: usize = 59;

/// About a millisecond.
pub const SHORTEST_TIME: f64 = -12000.0;
/// About 20 kHz.
pub const HIGHEST_CUTOFF: f64 = 13500.0;

/// Those that modulators can move while a note sounds, in the order in which the voice takes them.
pub const MOVABLE: [usize; 15] = [
    ATTENUATION,
    FINE_TUNE,
    CUTOFF,
    RESONANCE,
    PAN,
    REVERB,
    CHORUS,
    VIBRATO_TO_PITCH,
    MOD_LFO_TO_PITCH,
    MOD_LFO_TO_CUTOFF,
    MOD_LFO_TO_VOLUME,
    MOD_ENVELOPE_TO_PITCH,
    MOD_ENVELOPE_TO_CUTOFF,
    MOD_LFO_FREQUENCY,
    VIBRATO_FREQUENCY,
];

/// The value of one that an instrument leaves out.
pub fn default(generator: usize) -> f64 {
    match generator {
        CUTOFF => HIGHEST_CUTOFF,
        MOD_LFO_DELAY | VIBRATO_DELAY => SHORTEST_TIME,
        MOD_ENVELOPE..INSTRUMENT if matches!((generator - MOD_ENVELOPE) % 8, 0..=3 | 5) => SHORTEST_TIME,
        KEY | VELOCITY | ROOT_KEY => -1.0,
        SCALE_TUNING => 100.0,
        _ => 0.0,
    }
}

/// Whether a preset may add to it. Those that say how a sample is read belong to the instrument alone.
pub fn is_additive(generator: usize) -> bool {
    !matches!(
        generator,
        START..=COARSE_START
            | COARSE_END
            | COARSE_LOOP_START..=VELOCITY
            | COARSE_LOOP_END
            | SAMPLE_MODE
            | EXCLUSIVE_CLASS
            | ROOT_KEY
    )
}
