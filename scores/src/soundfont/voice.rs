//! One layer of a note, as the fields of the MUSCMP instrument that plays it.

use super::generator::{self, *};
use super::modulation::{FOLLOWED_CONTROLS, Modulation, NoteInputs};
use super::modulator::{Input, Modulator};
use super::note::{Controls, FontNote};
use super::samples::{FULL_POINT, Header};
use super::wave::WaveKey;
use crate::midi::{control, controller};
use crate::note::FULL_SCALE;

/// The built-in instrument that plays a voice.
pub const INSTRUMENT: &str = "_SOUNDFONT_VOICE";
/// The P numbers of the times that follow a change of tempo: its cut, and the span of its curves.
pub const SCORE_TIME_FIELDS: [usize; 2] = [10, 11];
/// The time in which a voice fades out when another of its exclusive class starts.
pub const CUT_SECONDS: f64 = 0.1;

/// The share of full scale that a sample at full scale gets, before it is panned.
const GAIN: f64 = 0.2;
/// The centibels that the volume envelope spans.
const ENVELOPE_RANGE: f64 = 960.0;
/// A voice that is so many centibels below its sample's level is under half a step of 16 bits, and may end.
const SILENCE: f64 = 810.0;
/// However quiet a voice is, it falls by this much before it ends.
const LEAST_FALL: f64 = 600.0;
const SOFT_PEDAL_CENTIBELS: f64 = 40.0;
/// A shorter release would click.
const SHORTEST_RELEASE: f64 = -7200.0;
/// Sequencers often give a drum no length at all.
const SHORTEST_NOTE_SECONDS: f64 = 0.01;
/// In seconds: later than any voice ends.
const NEVER: f64 = 1e9;
/// Ten octaves, in cents.
const WIDEST_TUNING: f64 = 12000.0;

/// The settings of a preset's zone and an instrument's zone together.
pub(super) struct Layer {
    pub sample: usize,
    /// The key that chose the zones.
    pub key: u8,
    pub values: [f64; generator::COUNT],
    pub modulators: Vec<Modulator>,
}

/// A call of [`INSTRUMENT`]. P6 is [`super::curve_table`], and P8 and P9 are the note's gain and pitch curves.
#[derive(Clone, Debug)]
pub struct Voice {
    /// P3: the points that it plays in a second, before its tuning moves.
    pub speed: f64,
    /// P4: the amplitude of a point of 1.
    pub amplitude: f64,
    /// What P5 holds.
    pub wave: WaveKey,
    /// P7.
    pub modulators: Vec<f64>,
    /// P11 onwards. P10 is the age at which it is cut off.
    pub settings: Vec<f64>,
    /// 0 for none.
    pub exclusive_class: i16,
    /// How long it sounds, if the note's length is known.
    pub seconds: Option<f64>,
    pub may_use_chorus: bool,
    /// Whether it needs its channel's controls only as it starts.
    pub is_steady: bool,
}

/// Times are in seconds. Decay and release are those of a fall through the whole range.
struct Envelope {
    delay: f64,
    attack: f64,
    hold: f64,
    decay: f64,
    /// The share of the range by which it falls before the release.
    fall: f64,
    release: f64,
}

fn ratio(cents: f64) -> f64 {
    libm::exp2(cents.clamp(-WIDEST_TUNING, WIDEST_TUNING) / 1200.0)
}

fn seconds(timecents: f64) -> f64 {
    libm::exp2(timecents.clamp(SHORTEST_TIME, 8000.0) / 1200.0)
}

/// A delay or a hold, of which the shortest that a font can write means none.
fn wait(timecents: f64) -> f64 {
    if timecents <= SHORTEST_TIME { 0.0 } else { seconds(timecents.min(5000.0)) }
}

impl Envelope {
    fn new(values: &[f64], key: f64) -> Envelope {
        Envelope {
            delay: wait(values[0]),
            attack: seconds(values[1]),
            hold: wait(values[2] + values[6] * (60.0 - key)),
            decay: seconds(values[3] + values[7] * (60.0 - key)),
            fall: (values[4] / 1000.0).clamp(0.0, 1.0),
            release: seconds(values[5].max(SHORTEST_RELEASE)),
        }
    }

    fn decay_start(&self) -> f64 {
        self.delay + self.attack + self.hold
    }

    fn fields(&self) -> [f64; 6] {
        [self.delay, self.attack, self.decay_start(), self.decay, self.fall, self.release]
    }
}

impl Voice {
    /// `length` is the number of points in the sample.
    pub(super) fn new(
        header: &Header,
        length: usize,
        layer: Layer,
        note: &FontNote,
        controls: &dyn Controls,
    ) -> Voice {
        let fixed =
            |generator: usize| Some(layer.values[generator]).filter(|value| (0.0..=127.0).contains(value));
        let (key, velocity) =
            (fixed(KEY).unwrap_or(layer.key.into()), fixed(VELOCITY).unwrap_or(note.velocity.into()));
        let root = fixed(ROOT_KEY).unwrap_or(header.root_key.into());
        let held = note.length.map(|length| length.max(SHORTEST_NOTE_SECONDS));
        let longest = held.unwrap_or(NEVER) + layer.longest_release();
        let inputs = NoteInputs { key, velocity, bend_range: note.bend_range, longest };
        let mut modulation = Modulation::new(layer.values, &layer.modulators, &inputs, controls);
        if note.soft && !layer.reads(controller::SOFT) {
            modulation.values[ATTENUATION] += SOFT_PEDAL_CENTIBELS;
        }
        let values = &modulation.values;

        let keys_above_root = key + note.pitch - f64::from(layer.key) - root;
        let cents = values[SCALE_TUNING] * keys_above_root + 100.0 * values[COARSE_TUNE] + header.correction;
        let speed = header.rate * ratio(cents);
        let (wave, start) = WaveKey::new(layer.sample, header, length, values);
        let [volume, sweep] =
            [VOLUME_ENVELOPE, MOD_ENVELOPE].map(|first| Envelope::new(&values[first..], key));

        // The voice ends when its envelope has made it inaudible, or when its sample must have run out.
        let headroom = modulation.least(ATTENUATION).max(0.0)
            - modulation.size(MOD_LFO_TO_VOLUME)
            - modulation.most(RESONANCE).max(0.0) / 2.0;
        let audible = (SILENCE - headroom).clamp(LEAST_FALL, ENVELOPE_RANGE) / ENVELOPE_RANGE;
        let slowest = speed * lowest_ratio(&modulation, note, controls);
        let time_for = |points: Option<usize>| points.map_or(NEVER, |points| (points + 2) as f64 / slowest);
        let decayed =
            if volume.fall >= audible { volume.decay_start() + audible * volume.decay } else { NEVER };
        let life = decayed.min(volume.delay + time_for(wave.points_in_all(start)));
        let fallen =
            held.map_or(0.0, |held| ((held - volume.decay_start()) / volume.decay).clamp(0.0, volume.fall));
        let ringing =
            (volume.release * (audible - fallen).max(0.0)).min(time_for(wave.points_after_release(start)));

        let is_flat = note.gain_curve.len() <= 2 && note.pitch_curve.len() <= 2;
        let lowest_cutoff = modulation.least(CUTOFF) - modulation.size(MOD_LFO_TO_CUTOFF)
            + modulation.least(MOD_ENVELOPE_TO_CUTOFF).min(0.0);
        let is_filtered = lowest_cutoff < HIGHEST_CUTOFF || modulation.most(RESONANCE) > 0.0;
        let is_steady = modulation.is_fixed()
            && ![control::PITCH, control::MASTER_VOLUME]
                .iter()
                .any(|number| controls.may_change(*number, longest));
        let settings = [
            &[if is_flat { 0.0 } else { note.curve_seconds.max(1e-3) }, start as f64][..],
            &wave.loop_fields(),
            &[ringing, life, is_filtered.into()],
            &volume.fields(),
            &sweep.fields(),
            &[wait(values[MOD_LFO_DELAY]), wait(values[VIBRATO_DELAY])],
            &MOVABLE.map(|generator| values[generator]),
            &modulation.followed(),
            &[is_steady.into()],
        ];
        Voice {
            speed,
            amplitude: GAIN * FULL_SCALE / FULL_POINT,
            wave,
            settings: settings.concat(),
            exclusive_class: layer.values[EXCLUSIVE_CLASS] as i16,
            seconds: held.map(|held| life.min(held + ringing)),
            may_use_chorus: modulation.most(CHORUS) > 0.0,
            is_steady,
            modulators: modulation.table,
        }
    }

    /// The controls of its channel that it reads, with repeats.
    pub fn controls(&self) -> impl Iterator<Item = u8> {
        let always =
            [controller::MODULATION, control::BEND, control::PITCH, control::VIBRATO, control::MASTER_VOLUME];
        let followed = &self.settings[self.settings.len() - 1 - FOLLOWED_CONTROLS..][..FOLLOWED_CONTROLS];
        always.into_iter().chain(followed.iter().map(|number| *number as u8))
    }
}

impl Layer {
    /// In seconds, whatever its modulators add.
    fn longest_release(&self) -> f64 {
        let added = self.modulators.iter().filter(|modulator| modulator.destination == VOLUME_RELEASE);
        let most = self.values[VOLUME_RELEASE] + added.map(|modulator| modulator.amount.abs()).sum::<f64>();
        seconds(most.max(SHORTEST_RELEASE))
    }

    fn reads(&self, controller: u8) -> bool {
        let mut sources = self.modulators.iter().flat_map(|modulator| modulator.sources);
        sources.any(|source| source.input() == Some(Input::Controller(controller)))
    }
}

/// The least factor that its tuning, its modulation and its channel can put on a voice's speed.
fn lowest_ratio(modulation: &Modulation, note: &FontNote, controls: &dyn Controls) -> f64 {
    let channel = 100.0 * (controls.value(control::PITCH) - controls.value(control::BEND));
    let waves = modulation.size(VIBRATO_TO_PITCH) + modulation.size(MOD_LFO_TO_PITCH);
    let cents =
        modulation.least(FINE_TUNE) + channel + modulation.least(MOD_ENVELOPE_TO_PITCH).min(0.0) - waves;
    let curve = note.pitch_curve.iter().copied().fold(1.0, f64::min);
    curve * ratio(cents)
}
