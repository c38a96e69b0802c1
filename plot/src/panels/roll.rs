//! The piano roll: each note as a bar or, when there are too many for that, their density.

use super::density::Density;
use super::{Frame, Panel};
use crate::colour::{self, Legend};
use crate::picture::{Area, Picture, Shape};
use crate::timeline::Extent;

/// Times are in seconds from the start of the piece.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Note<'a> {
    pub start: f64,
    pub duration: f64,
    /// 0 or NaN for a note with no pitch, which gets a lane of its own.
    pub hertz: f64,
    /// On any scale: the loudest note is drawn darkest.
    pub amplitude: f64,
    pub instrument: &'a str,
}

const MAX_BARS: usize = 20_000;
/// MIDI key numbers from 8 Hz to 20 kHz. Pitches beyond them are drawn at the edge.
const TOP_KEY: f64 = 135.0;
const NO_PITCH: f64 = TOP_KEY + 1.0;

struct Bar {
    start: f64,
    end: f64,
    key: f64,
    amplitude: f64,
    series: usize,
}

pub(crate) struct PianoRoll {
    pub end: f64,
    count: u64,
    bars: Vec<Bar>,
    density: Density,
    keys: Extent,
    has_unpitched: bool,
    pub legend: Legend,
}

/// Where keys stand in a frame.
struct Keyboard {
    area: Area,
    low: f64,
    high: f64,
    key_height: f64,
}

impl Keyboard {
    /// The middle of a key's lane.
    fn y(&self, key: f64) -> f64 {
        if key == NO_PITCH {
            self.area.bottom() - 10.0
        } else {
            self.area.y + (self.high + 0.5 - key) * self.key_height
        }
    }

    /// The key whose lane holds a row of pixels.
    fn key_at(&self, row: usize) -> Option<usize> {
        let key = (self.high + 0.5 - (row as f64 + 0.5) / self.key_height).round();
        let is_in_last_lane = (self.area.y + row as f64 - self.y(NO_PITCH)).abs() < 4.0;
        if key >= self.low {
            (0.0..=TOP_KEY).contains(&key).then_some(key as usize)
        } else {
            is_in_last_lane.then_some(NO_PITCH as usize)
        }
    }
}

impl PianoRoll {
    pub fn new() -> Self {
        let (density, keys, legend) = (Density::new(), Extent::default(), Legend::default());
        Self { end: 0.0, count: 0, bars: Vec::new(), density, keys, has_unpitched: false, legend }
    }

    pub fn add(&mut self, start: f64, end: f64, note: &Note) {
        let mut key = NO_PITCH;
        if note.hertz > 0.0 {
            key = (69.0 + 12.0 * (note.hertz / 440.0).log2()).clamp(0.0, TOP_KEY);
            self.keys.include(key);
        }
        self.has_unpitched |= key == NO_PITCH;
        self.end = self.end.max(end);
        self.count += 1;
        let amplitude = if note.amplitude.is_finite() { note.amplitude.abs() } else { 0.0 };
        self.bars.push(Bar { start, end, key, amplitude, series: self.legend.index_of(note.instrument) });
        if self.is_dense() {
            for bar in self.bars.drain(..) {
                self.density.add(bar.start, bar.end, bar.key.round() as usize, colour::SERIES[bar.series]);
            }
        }
    }

    fn is_dense(&self) -> bool {
        self.count > MAX_BARS as u64
    }

    fn keyboard(&self, area: Area) -> Keyboard {
        let Extent { low, high } =
            if self.keys.is_empty() { Extent { low: 60.0, high: 72.0 } } else { self.keys };
        let spare = ((20.0 - (high - low)) / 2.0).max(2.0);
        let (low, high) = ((low - spare).round(), (high + spare).round());
        let pitched_height = area.height - if self.has_unpitched { 20.0 } else { 0.0 };
        Keyboard { area, low, high, key_height: pitched_height / (high - low + 1.0) }
    }

    fn draw_lanes(&self, picture: &mut Picture, frame: &Frame, keyboard: &Keyboard) {
        for key in keyboard.low as i32..=keyboard.high as i32 {
            let (y, height) = (keyboard.y(f64::from(key) + 0.5), keyboard.key_height);
            match key.rem_euclid(12) {
                1 | 3 | 6 | 8 | 10 => picture.block(Area { y, height, ..frame.area }, colour::SHADE),
                0 => {
                    frame.rule(picture, y + height);
                    frame.label(picture, y + height / 2.0, &format!("C{}", key / 12 - 1));
                }
                7 if height > 6.0 => {
                    frame.label(picture, y + height / 2.0, &format!("G{}", key.div_euclid(12) - 1))
                }
                _ => {}
            }
        }
        if self.has_unpitched {
            frame.rule(picture, frame.area.bottom() - 20.0);
            frame.label(picture, keyboard.y(NO_PITCH), "no pitch");
        }
    }

    fn draw_bars(&self, picture: &mut Picture, frame: &Frame, keyboard: &Keyboard) {
        let loudest = self.bars.iter().map(|bar| bar.amplitude).fold(0.0, f64::max);
        let height = (keyboard.key_height - 1.0).clamp(2.5, 12.0);
        for bar in &self.bars {
            let (left, right) = (frame.x(bar.start), frame.x(bar.end));
            // A gap tells repeated notes from one long one.
            let width = (right - left - 1.0).max(1.5);
            let area = Area { x: left, y: keyboard.y(bar.key) - height / 2.0, width, height };
            let opacity = if loudest > 0.0 { 0.3 + 0.7 * (bar.amplitude / loudest).sqrt() } else { 1.0 };
            picture.add(Shape::Block { area, colour: colour::SERIES[bar.series], opacity });
        }
    }
}

impl Panel for PianoRoll {
    fn height(&self) -> Option<f64> {
        (self.count > 0).then_some(320.0)
    }

    fn draw(&self, picture: &mut Picture, frame: &Frame) {
        let keyboard = self.keyboard(frame.area);
        self.draw_lanes(picture, frame, &keyboard);
        frame.grid(picture);
        if self.is_dense() {
            let keys: Vec<_> = (0..frame.area.height as usize).map(|row| keyboard.key_at(row)).collect();
            let pixels = self.density.pixels(frame.seconds, frame.columns(), &keys);
            picture.add(Shape::Image { area: frame.area, pixels });
            frame.caption(picture, &format!("{} notes, darker where more sound at once", self.count));
        } else {
            self.draw_bars(picture, frame, &keyboard);
            let caption = if self.count == 1 {
                "1 note".into()
            } else {
                format!("{} notes, darker when louder", self.count)
            };
            frame.caption(picture, &caption);
        }
        frame.legend(picture, &self.legend, &colour::SERIES);
    }
}
