//! Applies a layer's modulators: at once where nothing can change them, and otherwise through a table for the voice.

use super::generator::{self, COARSE_TUNE, FINE_TUNE, MOVABLE};
use super::modulator::{Input, Modulator, Reading, Source};
use super::note::Controls;
use crate::midi::control;

/// The controls that a voice can follow besides its channel's pressure. The default modulators take seven.
pub const FOLLOWED_CONTROLS: usize = 12;
/// What ends the table, in place of a destination.
const END: f64 = -1.0;
/// Notes with an array shorter than a vector would get code of their own, which takes time to compile.
const SHORTEST_TABLE: usize = 8;

/// What the note itself gives its modulators.
pub struct NoteInputs {
    pub key: f64,
    pub velocity: f64,
    pub bend_range: f64,
    /// The seconds within which it must have ended.
    pub longest: f64,
}

pub struct Modulation {
    /// Each generator with the modulators that stay as they are.
    pub values: [f64; generator::COUNT],
    /// For each generator, the least and the most that the others can add.
    reach: [(f64, f64); generator::COUNT],
    /// Those others, as `_FONT_MODULATORS` reads them.
    pub table: Vec<f64>,
    followed: Vec<u8>,
}

impl Modulation {
    pub fn new(
        values: [f64; generator::COUNT],
        modulators: &[Modulator],
        note: &NoteInputs,
        controls: &dyn Controls,
    ) -> Modulation {
        let reach = [(0.0, 0.0); generator::COUNT];
        let mut modulation = Modulation { values, reach, table: Vec::new(), followed: Vec::new() };
        modulators.iter().for_each(|modulator| modulation.add(modulator, note, controls));
        modulation.table.resize((modulation.table.len() + 1).max(SHORTEST_TABLE), END);
        modulation
    }

    fn add(&mut self, modulator: &Modulator, note: &NoteInputs, controls: &dyn Controls) {
        let (destination, scale) = match modulator.destination {
            COARSE_TUNE => (FINE_TUNE, 100.0),
            other => (other, 1.0),
        };
        let place = MOVABLE.iter().position(|movable| *movable == destination);
        let (mut amount, mut moving) = (scale * modulator.amount, Vec::new());
        for source in modulator.sources {
            let input = source.input().unwrap_or(Input::None);
            let reading = Reading::of(input, note.bend_range);
            let changing =
                reading.filter(|reading| place.is_some() && reading.may_change(controls, note.longest));
            match changing.and_then(|reading| Some((self.slot(reading)?, reading))) {
                Some((slot, reading)) => moving.push((source, slot, reading)),
                None => {
                    amount *= source.map(reading.map_or(note.value(input), |reading| reading.value(controls)))
                }
            }
        }
        let (Some(place), false) = (place, moving.is_empty()) else {
            self.values[destination] += if modulator.is_absolute { amount.abs() } else { amount };
            return;
        };
        let is_bipolar = moving.iter().any(|(source, ..)| source.is_bipolar());
        let (least, most) = &mut self.reach[destination];
        match (modulator.is_absolute, is_bipolar) {
            (true, _) => *most += amount.abs(),
            (false, true) => (*least, *most) = (*least - amount.abs(), *most + amount.abs()),
            (false, false) => (*least, *most) = (*least + amount.min(0.0), *most + amount.max(0.0)),
        }
        // A missing second source is the top of the straight line.
        moving.resize(2, (Source::NONE, 0, Reading { control: None, least: 0.0, scale: 0.0, offset: 1.0 }));
        self.table.extend([place as f64, amount, modulator.is_absolute.into()]);
        for (source, slot, Reading { least, scale, offset, .. }) in moving {
            self.table.extend([slot as f64, least, scale, offset, source.first_point() as f64]);
        }
    }

    /// The number by which the voice knows a control. None if it follows too many already.
    fn slot(&mut self, reading: Reading) -> Option<usize> {
        let Some(control) = reading.control else { return Some(0) };
        if !self.followed.contains(&control) && self.followed.len() < FOLLOWED_CONTROLS {
            self.followed.push(control);
        }
        self.followed.iter().position(|other| *other == control).map(|index| index + 1)
    }

    /// The control in each slot from 1 on. The spare ones have one that the voice reads anyway.
    pub fn followed(&self) -> [f64; FOLLOWED_CONTROLS] {
        std::array::from_fn(|index| self.followed.get(index).copied().unwrap_or(control::PITCH).into())
    }

    /// Whether every modulator stays as it is.
    pub fn is_fixed(&self) -> bool {
        self.table[0] == END
    }

    pub fn least(&self, generator: usize) -> f64 {
        self.values[generator] + self.reach[generator].0
    }

    pub fn most(&self, generator: usize) -> f64 {
        self.values[generator] + self.reach[generator].1
    }

    /// The furthest that a generator can be from 0.
    pub fn size(&self, generator: usize) -> f64 {
        self.most(generator).max(-self.least(generator))
    }
}

impl NoteInputs {
    /// From 0 to 1.
    fn value(&self, input: Input) -> f64 {
        match input {
            Input::Key => self.key / 127.0,
            Input::Velocity => self.velocity / 127.0,
            Input::WheelRange => self.bend_range / 127.0,
            _ => 1.0,
        }
    }
}
