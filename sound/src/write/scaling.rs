//! Finds the gain that gives a whole sound its peak or its loudness.

use std::io;

use super::options::WriteOptions;
use super::sink::Sink;
use crate::loudness::LoudnessMeter;

/// Far enough under full scale that dither cannot clip.
const NORMAL_PEAK: f64 = 0.999;

/// What a writer does to the level of a whole sound.
#[derive(Clone, Debug, PartialEq)]
pub struct Scaling {
    /// A factor, which is 1 unless a peak or a loudness was asked for.
    pub gain: f64,
    /// A sentence for the user: the loudness cannot be measured, or takes the peak past full scale.
    pub warning: Option<String>,
}

impl Scaling {
    pub(super) fn find(sink: &mut Sink, options: &WriteOptions, peak: f64, name: &str) -> io::Result<Self> {
        let normal_gain = if peak > 0.0 { (NORMAL_PEAK / peak).min(f64::MAX) } else { 1.0 };
        let Some(target) = options.loudness else { return Ok(Self { gain: normal_gain, warning: None }) };
        // Passages under −70 LUFS are not measured, so the result depends on the gain, and is checked.
        let mut gain = normal_gain;
        for _ in 0..5 {
            let Some(lufs) = measure(sink, options, gain)? else {
                let warning = format!(
                    "{name} is too short or too nearly silent to have a loudness, so it is not scaled"
                );
                return Ok(Self { gain: 1.0, warning: Some(warning) });
            };
            gain *= libm::pow(10.0, (target - lufs) / 20.0);
            if (target - lufs).abs() < 0.01 {
                break;
            }
        }
        let excess = 20.0 * (peak * gain).log10();
        let warning = (excess > 0.0).then(|| {
            let most = ((target - excess) * 10.0).floor() / 10.0;
            format!("{name} would clip: at {target} LUFS its peak is {excess:.1} dB over full scale; choose {most:.1} LUFS or less")
        });
        Ok(Self { gain, warning })
    }
}

fn measure(sink: &mut Sink, options: &WriteOptions, gain: f64) -> io::Result<Option<f64>> {
    let spec = sink.encoder.encoding.spec;
    let mut meter = LoudnessMeter::new(spec, options.layout_for(spec)).map_err(io::Error::other)?;
    sink.read_scaled(gain, |samples| meter.add(samples).map_err(io::Error::other))?;
    Ok(meter.lufs())
}
