//! Integrated loudness, as EBU R 128 and ITU-R BS.1770 define it.

use ebur128::{Channel, EbuR128, Mode};

use crate::format::Spec;
use crate::layout::{Layout, speaker};

pub(crate) struct LoudnessMeter(EbuR128);

impl LoudnessMeter {
    /// The weighting filter has a shelf at 1.7 kHz, which lower rates cannot hold well.
    pub const LOWEST_RATE: u32 = 8000;

    pub fn new(spec: Spec, layout: Layout) -> Result<Self, ebur128::Error> {
        const PLAIN: Channel = Channel::Center;
        let weights: Vec<Channel> = match layout {
            Layout::Speakers(mask) => speaker::each(mask)
                .map(|speaker| match speaker {
                    speaker::SUBWOOFER => Channel::Unused,
                    // Speakers beside and behind the listener count 1.5 dB more.
                    _ if speaker::azimuth(speaker).abs() >= 90 => Channel::LeftSurround,
                    _ => PLAIN,
                })
                .collect(),
            // W alone is the sound pressure at the listener.
            Layout::Ambix => {
                (0..spec.channels).map(|n| if n == 0 { PLAIN } else { Channel::Unused }).collect()
            }
            Layout::Unlabelled => vec![PLAIN; spec.width()],
        };
        let mut meter = EbuR128::new(spec.channels.into(), spec.rate, Mode::I)?;
        meter.set_channel_map(&weights)?;
        Ok(Self(meter))
    }

    pub fn add(&mut self, interleaved: &[f64]) -> Result<(), ebur128::Error> {
        self.0.add_frames_f64(interleaved)
    }

    /// `None` if no 0.4 s of the sound is above the standard's gate of −70 LUFS.
    pub fn lufs(&self) -> Option<f64> {
        self.0.loudness_global().ok().filter(|lufs| lufs.is_finite())
    }
}
