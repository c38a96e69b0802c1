//! What the user is told about finished sounds.

use std::fmt;

use muvm_devices::Player;
use muvm_runtime::Level;
use muvm_sound::{SampleFormat, SoundError, Spec};

use crate::diagnostic::RawDiagnostic;
use crate::observer::Reporter;
use crate::offline::Placement;
use crate::text::{clock, counted};

/// Times full scale.
const RUNAWAY_PEAK: f64 = 1000.0;

/// What [`Piece::write`](crate::Piece::write) made.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// One for each file, and one for the sound card if it was used.
    pub sounds: Vec<SoundSummary>,
    /// One for each stem.
    pub stems: Vec<SoundSummary>,
    /// The number of notes, if a MIDI file was written.
    pub notes: Option<usize>,
    /// The seconds of the sounds that an earlier run had written.
    pub resumed_seconds: f64,
}

/// The level of all the blocks that went to one place.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Loudest {
    pub peak: f64,
    /// The piece's time and the channel of the first sample beyond full scale.
    pub first_clip: Option<(f64, usize)>,
}

impl Loudest {
    pub fn add(&mut self, level: Level, placement: &Placement) {
        self.peak = self.peak.max(level.peak);
        self.first_clip =
            self.first_clip.or(level.first_clip.map(|(sample, channel)| (placement.time(sample), channel)));
    }
}

/// One finished sound. It displays as a line such as `a.wav: 2 s, mono f32 at 48000 Hz, peak 0.500 (-6.0 dB)`.
#[derive(Clone, Debug, PartialEq)]
pub struct SoundSummary {
    /// The file's name, or "standard output", or "the sound card".
    pub name: String,
    /// Frames a second.
    pub rate: u32,
    /// Samples in a frame.
    pub channels: usize,
    /// How the samples are stored. The sound card has no format.
    pub format: Option<SampleFormat>,
    /// The length.
    pub seconds: f64,
    /// The largest sample before any scaling or clipping, where full scale is 1.
    pub peak: f64,
    first_clip: Option<(f64, usize)>,
    pub(crate) is_normalized: bool,
}

impl SoundSummary {
    pub(crate) fn new(
        name: String,
        spec: Spec,
        format: Option<SampleFormat>,
        seconds: f64,
        loudest: Loudest,
    ) -> Self {
        let (Spec { rate, channels }, Loudest { peak, first_clip }) = (spec, loudest);
        SoundSummary {
            name,
            rate,
            channels: channels.into(),
            format,
            seconds,
            peak,
            first_clip,
            is_normalized: false,
        }
    }

    /// The peak in words.
    #[doc(hidden)]
    pub fn level(&self) -> String {
        match self.peak {
            0.0 => "silent".to_owned(),
            peak => {
                let number =
                    if (1e-3..1e6).contains(&peak) { format!("{peak:.3}") } else { format!("{peak:.1e}") };
                let before = if self.is_normalized { " before normalizing" } else { "" };
                format!("peak {number} ({:+.1} dB){before}", 20.0 * peak.log10())
            }
        }
    }

    pub(crate) fn clipping_warning(&self) -> Option<RawDiagnostic> {
        let (time, channel) = self.first_clip.filter(|_| !self.is_normalized)?;
        let is_kept = self.format.is_some_and(SampleFormat::is_float);
        let output = ["OUTA", "OUTB", "OUTC", "OUTD"].get(channel);
        let fault = format!(
            "{} {}: it first passes full scale at {time:.3} s, in {}",
            self.name,
            if is_kept { "will clip when it is played" } else { "clips" },
            output.map_or_else(|| format!("channel {}", channel.saturating_add(1)), |name| name.to_string()),
        );
        let or_flag = if self.format.is_some() { ", or add --normalize" } else { "" };
        let cure = if self.peak > RUNAWAY_PEAK {
            "no amplitude explains a peak this high: look for feedback that grows (a gain over 1 round a DELAY, \
            REV1 or variable), or a bus that nobody clears"
                .to_owned()
        } else {
            format!("divide the amplitudes by {:.2}{or_flag}", (self.peak * 100.0).ceil() / 100.0)
        };
        Some(RawDiagnostic::warning(fault).help(cure))
    }
}

impl fmt::Display for SoundSummary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let channels = match self.channels {
            1 => "mono".to_owned(),
            2 => "stereo".to_owned(),
            channels => counted(channels, "channel"),
        };
        let format = self.format.map(|format| format!(" {format}")).unwrap_or_default();
        write!(
            f,
            "{}: {}, {channels}{format} at {} Hz, {}",
            self.name,
            clock(self.seconds),
            self.rate,
            self.level()
        )
    }
}

/// Waits until all has been heard, and tells of any gaps.
pub fn finish_playing(player: Player, reporter: &mut Reporter) -> Result<(), SoundError> {
    let underruns = player.finish()?;
    if underruns > 0 {
        let count = counted(underruns as usize, "underrun");
        let fault =
            RawDiagnostic::warning(format!("{count}: the sound broke off because it came too slowly"));
        reporter.warn(fault.help("write a file with `muvm run`, and play that"));
    }
    Ok(())
}
