//! Pictures of music: a piano roll, curves, a waveform and a spectrogram on one time axis.
//!
//! Make a [`Plot`], feed it notes and blocks of sound in any amounts, and [`Plot::render`] it. Only the
//! panels that were fed appear. Its memory is bounded however much it is fed. [`see`] draws an array as text.
#![forbid(unsafe_code)]

mod axis;
mod colour;
mod panels;
mod picture;
mod see;
mod timeline;

use std::path::Path;

pub use crate::panels::Note;
use crate::panels::{Curves, Frame, Panel, PianoRoll, Spectrogram, Waveform};
use crate::picture::{Anchor, Area, Picture};
pub use crate::see::see;

const WIDTH: f64 = 1600.0;
const LEFT_MARGIN: f64 = 84.0;
const RIGHT_MARGIN: f64 = 156.0;
/// Above each panel, for its caption.
const GAP: f64 = 30.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ImageFormat {
    Svg,
    Png,
}

impl ImageFormat {
    /// The format that a name's ending asks for, in either case of letters.
    pub fn from_ending(path: &Path) -> Option<Self> {
        match path.extension()?.to_ascii_lowercase().to_str()? {
            "svg" => Some(Self::Svg),
            "png" => Some(Self::Png),
            _ => None,
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct PlotOptions {
    pub title: String,
    /// Where the time axis starts, in seconds. The first sound that is added stands here.
    pub from: f64,
    /// Where it ends. `None` is the end of all that is added.
    pub to: Option<f64>,
    /// The caption of the panel of curves and points.
    pub curves_caption: String,
}

/// Inside a plot, times count from the start of its axis.
pub struct Plot {
    options: PlotOptions,
    /// The most seconds that the axis may show.
    limit: f64,
    sound_seconds: f64,
    roll: PianoRoll,
    curves: Curves,
    waveform: Waveform,
    spectrogram: Spectrogram,
}

impl Plot {
    pub fn new(mut options: PlotOptions) -> Self {
        const LONGEST: f64 = 1e9;
        options.from = if options.from.abs() < LONGEST { options.from.max(0.0) } else { 0.0 };
        options.to = options.to.filter(|&to| to > options.from && to < LONGEST);
        Self {
            limit: options.to.map_or(LONGEST, |to| to - options.from),
            curves: Curves::new(options.curves_caption.clone()),
            options,
            sound_seconds: 0.0,
            roll: PianoRoll::new(),
            waveform: Waveform::new(),
            spectrogram: Spectrogram::new(),
        }
    }

    /// Notes may come in any order. Those off the time axis are left out.
    pub fn add_note(&mut self, note: Note) {
        let start = note.start - self.options.from;
        let end = start + note.duration.max(0.0);
        if start < self.limit && (start >= 0.0 || end > 0.0) {
            self.roll.add(start.max(0.0), end.min(self.limit), &note);
        }
    }

    /// Appends interleaved frames, with full scale at 1.0. The rate and channels may change between calls.
    pub fn add_sound(&mut self, rate: u32, channels: usize, interleaved: &[f64]) {
        if rate == 0 || channels == 0 {
            return;
        }
        let room = ((self.limit - self.sound_seconds) * f64::from(rate)).round() as usize;
        let frames = room.min(interleaved.len() / channels);
        if frames > 0 {
            let samples = &interleaved[..frames * channels];
            self.waveform.add(self.sound_seconds, rate, channels, samples);
            self.spectrogram.add(self.sound_seconds, rate, channels, samples);
            self.sound_seconds += frames as f64 / f64::from(rate);
        }
    }

    /// Adds a dot to the series of this name, in the panel of curves.
    pub fn add_point(&mut self, name: &str, time: f64, value: f64) {
        self.add_to_series(name, false, time, value);
    }

    /// Extends the line of this name, in the panel of curves.
    pub fn add_curve_point(&mut self, name: &str, time: f64, value: f64) {
        self.add_to_series(name, true, time, value);
    }

    fn add_to_series(&mut self, name: &str, joined: bool, time: f64, value: f64) {
        let time = time - self.options.from;
        if (0.0..=self.limit).contains(&time) && value.is_finite() {
            self.curves.add(name, joined, time, value);
        }
    }

    /// The bytes of the picture's file.
    pub fn render(mut self, format: ImageFormat) -> Vec<u8> {
        self.spectrogram.flush();
        self.curves.choose_colours(&self.roll.legend);
        let picture = self.draw();
        match format {
            ImageFormat::Svg => picture.to_svg(&self.options.title).into_bytes(),
            ImageFormat::Png => picture.to_png(),
        }
    }

    fn draw(&self) -> Picture {
        let fed = self.sound_seconds.max(self.roll.end).max(self.curves.end);
        let seconds = if self.options.to.is_some() {
            self.limit
        } else if fed > 0.0 {
            fed
        } else {
            1.0
        };
        let seconds = seconds.max(1e-5);
        let width = WIDTH - LEFT_MARGIN - RIGHT_MARGIN;
        let ticks = axis::time_ticks(self.options.from, seconds);
        let frame = |top, height| Frame {
            area: Area { x: LEFT_MARGIN, y: top, width, height },
            seconds,
            ticks: ticks.iter().map(|(time, _)| *time).collect(),
        };

        let mut picture = Picture::new(WIDTH);
        let title = picture::fit(&self.options.title, 110);
        picture.sized_text(LEFT_MARGIN, 24.0, Anchor::Start, 20.0, colour::INK, &title);
        let first_top = if title.is_empty() { 0.0 } else { 36.0 };
        let mut bottom = first_top;
        let panels: [&dyn Panel; 4] = [&self.roll, &self.curves, &self.waveform, &self.spectrogram];
        for panel in panels {
            if let Some(height) = panel.height() {
                let frame = frame(bottom + GAP, height);
                panel.draw(&mut picture, &frame);
                frame.outline(&mut picture);
                bottom = frame.area.bottom();
            }
        }
        if bottom == first_top {
            bottom += GAP + 60.0;
            picture.text(WIDTH / 2.0, bottom - 30.0, Anchor::Middle, "no notes and no sound");
        }

        for (time, label) in &ticks {
            picture.text(frame(0.0, 0.0).x(*time), bottom + 17.0, Anchor::Middle, label);
        }
        let unit = if ticks.iter().any(|(_, label)| label.contains(':')) { "min:s" } else { "s" };
        picture.text(LEFT_MARGIN + width / 2.0, bottom + 38.0, Anchor::Middle, &format!("time ({unit})"));
        picture.height = bottom + 56.0;
        picture
    }
}
