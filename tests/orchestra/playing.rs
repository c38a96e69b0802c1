//! Calls the voices as a score would, and gives each note's sound by itself.

use std::fmt::Write;

use muvm::{Engine, Options};
use muvm_scores::key_to_hertz;

use crate::measure::Take;

pub const ENGINES: [Engine; 3] = [Engine::Vm, Engine::Jit, Engine::EagerJit];

/// P4, as a fraction of full scale.
pub const AMPLITUDE: f64 = 0.25;

#[rustfmt::skip]
const FAMILIES: [&str; 16] = [
    "PIANO", "MALLETS", "ORGAN", "GUITAR", "BASS", "STRINGS", "ENSEMBLE", "BRASS", "REED", "PIPE", "LEAD", "PAD",
    "SYNTH_EFFECTS", "ETHNIC", "PERCUSSIVE", "SOUND_EFFECTS",
];

const TIMPANI: u8 = 47;
const DRUMS: u8 = 128;

/// The programs that have a steady pitch. The later ones are drums and noises.
pub fn pitched_programs() -> impl Iterator<Item = u8> {
    0..=115
}

/// Every program at this key, and every drum.
pub fn every_voice(key: u8) -> impl Iterator<Item = Note> {
    (0..128).map(move |program| Note::of(program, key)).chain((35..=81).map(Note::drum))
}

#[derive(Clone, Debug)]
pub struct Note {
    pub program: u8,
    pub key: u8,
    pub seconds: f64,
    pub velocity: u8,
    pub pan: f64,
    pub gain: Vec<f64>,
    pub pitch: Vec<f64>,
}

impl Note {
    pub fn of(program: u8, key: u8) -> Note {
        Note { program, key, seconds: 1.0, velocity: 90, pan: 0.5, gain: vec![1.0; 2], pitch: vec![1.0; 2] }
    }

    pub fn drum(key: u8) -> Note {
        Note::of(DRUMS, key)
    }

    pub fn lasting(self, seconds: f64) -> Note {
        Note { seconds, ..self }
    }

    pub fn hertz(&self) -> f64 {
        key_to_hertz(self.key.into())
    }

    fn instrument(&self) -> &'static str {
        match self.program {
            TIMPANI => "TIMPANI",
            DRUMS => "DRUMS",
            program => FAMILIES[usize::from(program / 8)],
        }
    }
}

impl std::fmt::Display for Note {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "program {}, key {}, {} s", self.program, self.key, self.seconds)
    }
}

/// Plays each PLAY list in a block of its own, after the declarations.
pub fn play_lists(declarations: &str, lists: &[String], rate: f64, engine: Engine) -> Vec<Take> {
    // One sample that no voice could make parts the blocks.
    const MARK: f64 = 64.0;
    let mut source = format!("NCHNS←2; {declarations}\nINSTRUMENT MARK; OUTB←OUTB+{MARK}*2048; END;\n");
    for list in lists {
        writeln!(source, "PLAY; {list}; FINISH; PLAY; MARK 0 1/SRATE; FINISH;").unwrap();
    }
    let mut options = Options::default();
    (options.engine, options.sample_rate) = (engine, Some(rate));
    let sound = muvm::render(&source, &options).unwrap_or_else(|error| panic!("{error}"));
    assert_eq!((sound.channels, &sound.warnings[..]), (2, &[][..]));
    let blocks = sound.samples.as_chunks::<2>().0.split(|[_, right]| *right == MARK);
    let takes: Vec<Take> = blocks.take(lists.len()).map(|frames| Take::new(frames, rate)).collect();
    assert_eq!(takes.len(), lists.len());
    takes
}

/// The recurrence for a steady `SINE` is within 2E-12 of its table.
const AGREEMENT: f64 = 1e-11;

/// Plays one PLAY list on each engine, and gives the sound on which they agree.
pub fn play_list(declarations: &str, list: &str, rate: f64) -> Take {
    let [reference, others @ ..] =
        ENGINES.map(|engine| play_lists(declarations, &[list.to_owned()], rate, engine).remove(0));
    for other in others {
        assert!(other.distance(&reference) < AGREEMENT, "the engines disagree on {list}");
    }
    reference
}

pub fn play_on(engine: Engine, notes: &[Note], rate: f64) -> Vec<Take> {
    let (mut declarations, mut curves) = (String::new(), Vec::<Vec<f64>>::new());
    let mut name = |curve: &Vec<f64>| {
        let index = curves.iter().position(|known| known == curve).unwrap_or_else(|| {
            let index = curves.len();
            write!(declarations, "ARRAY CURVE{index}({});", curve.len()).unwrap();
            for (place, value) in curve.iter().enumerate() {
                writeln!(declarations, "CURVE{index}[{place}]←{value};").unwrap();
            }
            curves.push(curve.clone());
            index
        });
        format!("CURVE{index}")
    };
    let call = |note: &Note| {
        let Note { program, key, seconds, velocity, pan, .. } = note;
        let (instrument, hertz, amplitude) = (note.instrument(), note.hertz(), AMPLITUDE * 2048.0);
        let (gain, pitch) = (name(&note.gain), name(&note.pitch));
        format!(
            "GM_{instrument} 0 {seconds} {hertz} {amplitude} {velocity} {pan} {key} {program} {gain} {pitch}"
        )
    };
    let lists: Vec<String> = notes.iter().map(call).collect();
    play_lists(&declarations, &lists, rate, engine)
}

/// The reference engine is too slow for sweeps of every voice, so they use the code that a long piece gets.
/// `the_engines_agree_on_every_voice` carries their results over to the others.
pub fn play(notes: impl IntoIterator<Item = Note>, rate: f64) -> Vec<(Note, Take)> {
    let notes: Vec<Note> = notes.into_iter().collect();
    let takes = play_on(Engine::EagerJit, &notes, rate);
    notes.into_iter().zip(takes).collect()
}

/// Fails with every fault at once, since a change to the shared code moves many voices.
#[track_caller]
pub fn assert_no_faults(faults: impl IntoIterator<Item = Option<String>>) {
    let faults: Vec<String> = faults.into_iter().flatten().collect();
    assert!(faults.is_empty(), "{} faults:\n{}", faults.len(), faults.join("\n"));
}

#[test]
fn the_engines_agree_on_every_voice() {
    let moving = |note| Note { gain: vec![0.3, 1.0, 0.6], pitch: vec![0.9, 1.1, 1.0], pan: 0.3, ..note };
    let notes: Vec<Note> = every_voice(57).map(|note| moving(note).lasting(0.2)).collect();
    let [reference, others @ ..] = ENGINES.map(|engine| play_on(engine, &notes, 4000.0));
    for takes in others {
        assert_no_faults(notes.iter().zip(takes).zip(&reference).map(|((note, take), reference)| {
            (take.distance(reference) > AGREEMENT || take.peak() == 0.0).then(|| note.to_string())
        }));
    }
}
