//! The file of timed OSC commands that scsynth renders from.

use super::synthdef::SynthDef;
use crate::workloads::Note;

pub enum Argument<'a> {
    Int(usize),
    Float(f64),
    Text(&'a str),
    Blob(&'a [u8]),
}
use Argument::{Blob, Float, Int, Text};

#[derive(Default)]
pub struct Score {
    pub bytes: Vec<u8>,
}

impl Score {
    /// Commands must come in order of time.
    pub fn send(&mut self, seconds: f64, address: &str, arguments: &[Argument]) {
        let sized = |bytes: &[u8]| [&(bytes.len() as u32).to_be_bytes(), bytes].concat();
        let padded = |mut bytes: Vec<u8>| {
            bytes.resize(bytes.len().next_multiple_of(4), 0);
            bytes
        };
        let text = |text: &str| padded([text.as_bytes(), &[0]].concat());
        let (mut tags, mut values) = (String::from(","), Vec::new());
        for argument in arguments {
            let (tag, value) = match *argument {
                Int(value) => ('i', (value as u32).to_be_bytes().to_vec()),
                Float(value) => ('f', (value as f32).to_be_bytes().to_vec()),
                Text(value) => ('s', text(value)),
                Blob(value) => ('b', padded(sized(value))),
            };
            tags.push(tag);
            values.extend(value);
        }
        let time = ((seconds * 2_f64.powi(32)) as u64).to_be_bytes().to_vec();
        let message = sized(&[text(address), text(&tags), values].concat());
        self.bytes.extend(sized(&[text("#bundle"), time, message].concat()));
    }

    pub fn define(&mut self, name: &str, def: &SynthDef) {
        self.send(0.0, "/d_recv", &[Blob(&def.encode(name))]);
    }

    pub fn buffer(&mut self, number: usize, values: &[f64]) {
        // A command may not pass 8 kB.
        const AT_ONCE: usize = 1024;
        self.send(0.0, "/b_alloc", &[Int(number), Int(values.len())]);
        for (index, part) in values.chunks(AT_ONCE).enumerate() {
            let mut arguments = vec![Int(number), Int(index * AT_ONCE), Int(part.len())];
            arguments.extend(part.iter().copied().map(Float));
            self.send(0.0, "/b_setn", &arguments);
        }
    }

    /// 512 points of these harmonics, scaled to a peak of 1, in the form that `Osc` reads.
    pub fn wavetable(&mut self, number: usize, harmonics: &[f64]) {
        let normalised_wavetable_cleared = 7;
        self.send(0.0, "/b_alloc", &[Int(number), Int(1024)]);
        let mut arguments = vec![Int(number), Text("sine1"), Int(normalised_wavetable_cleared)];
        arguments.extend(harmonics.iter().copied().map(Float));
        self.send(0.0, "/b_gen", &arguments);
    }

    /// Each note goes to the head of the root group, so an effect that starts first runs last.
    pub fn play(&mut self, instruments: &[&str], notes: &[Note]) {
        for (index, note) in notes.iter().enumerate() {
            self.start(note.start, instruments[note.instrument], index, note);
        }
    }

    /// A time of 0 means at once to a running server.
    pub fn start(&mut self, seconds: f64, instrument: &str, index: usize, note: &Note) {
        let mut arguments = vec![Text(instrument), Int(1000 + index), Int(0), Int(0)];
        arguments.extend(note.fields.iter().enumerate().flat_map(|(n, &value)| [Int(n), Float(value)]));
        self.send(seconds, "/s_new", &arguments);
    }
}
