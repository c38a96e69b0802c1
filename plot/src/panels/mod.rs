//! The panels. Each gathers what it is fed, and later draws itself in a frame.

mod curves;
mod density;
mod roll;
mod spectrogram;
mod spectrum;
mod waveform;

pub(crate) use self::curves::Curves;
pub use self::roll::Note;
pub(crate) use self::roll::PianoRoll;
pub(crate) use self::spectrogram::Spectrogram;
pub(crate) use self::waveform::Waveform;
use crate::colour::{self, Colour, Legend};
use crate::picture::{Anchor, Area, Picture, fit};

pub(crate) trait Panel {
    /// In whole pixels. `None` if there is nothing to show.
    fn height(&self) -> Option<f64>;
    fn draw(&self, picture: &mut Picture, frame: &Frame);
}

/// A panel's place, and the time axis that all share.
pub(crate) struct Frame {
    pub area: Area,
    pub seconds: f64,
    pub ticks: Vec<f64>,
}

impl Frame {
    pub fn x(&self, time: f64) -> f64 {
        self.area.x + self.area.width * time / self.seconds
    }

    pub fn outline(&self, picture: &mut Picture) {
        let Area { x, y, width, height } = self.area;
        picture.rule(x - 1.0, y - 1.0, width + 2.0, colour::EDGE);
        picture.rule(x - 1.0, y + height, width + 2.0, colour::EDGE);
        picture.post(x - 1.0, y, height, colour::EDGE);
        picture.post(x + width, y, height, colour::EDGE);
        self.ticks.iter().for_each(|&time| picture.post(self.x(time), y + height, 5.0, colour::EDGE));
    }

    fn columns(&self) -> usize {
        self.area.width as usize
    }

    fn grid(&self, picture: &mut Picture) {
        self.ticks
            .iter()
            .for_each(|&time| picture.post(self.x(time), self.area.y, self.area.height, colour::GRID));
    }

    fn rule(&self, picture: &mut Picture, y: f64) {
        picture.rule(self.area.x, y, self.area.width, colour::GRID);
    }

    fn caption(&self, picture: &mut Picture, text: &str) {
        picture.sized_text(
            self.area.x,
            self.area.y - 11.0,
            Anchor::Start,
            13.0,
            colour::INK,
            &fit(text, 160),
        );
    }

    fn label(&self, picture: &mut Picture, y: f64, text: &str) {
        picture.rule(self.area.x - 5.0, y, 4.0, colour::EDGE);
        picture.text(self.area.x - 9.0, y, Anchor::End, text);
    }

    fn legend(&self, picture: &mut Picture, legend: &Legend, colours: &[Colour]) {
        for (index, name) in legend.names.iter().enumerate() {
            let (x, y) = (self.area.right() + 12.0, self.area.y + 18.0 * index as f64);
            picture.block(Area { x, y: y + 2.0, width: 10.0, height: 10.0 }, colours[index]);
            picture.text(x + 16.0, y + 7.0, Anchor::Start, &fit(name, 15));
        }
    }
}
