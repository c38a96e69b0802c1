//! Joins sound files end to end, and changes their level, rate, channels and format.

use std::fs;
use std::path::{Path, PathBuf};

use crate::error::SoundError;
use crate::format::{Container, SampleFormat, Spec};
use crate::layout::Layout;
use crate::output::Destination;
use crate::pcm;
use crate::read::SoundReader;
use crate::remix::Remix;
use crate::resample::Resampler;
use crate::write::{SoundWriter, WriteOptions, files_written_for};

#[derive(Clone, Debug, PartialEq)]
pub struct ConvertOptions {
    /// `None` means the highest among the inputs.
    pub rate: Option<u32>,
    /// Mixes up or down to this many. `None` means the most among the inputs, and a narrower input
    /// is then silent in the rest, as the start of a piece is when `NCHNS` grows.
    pub channels: Option<u16>,
    /// A factor, not decibels.
    pub gain: f64,
    /// With no format given, sound that is only joined or repacked keeps the format of its inputs.
    /// With no layout given, it keeps theirs. A layout of another number of channels mixes to that many.
    pub write: WriteOptions,
}

impl Default for ConvertOptions {
    fn default() -> Self {
        Self { rate: None, channels: None, gain: 1.0, write: WriteOptions::default() }
    }
}

/// What was written.
#[derive(Clone, Debug, PartialEq)]
pub struct Converted {
    pub spec: Spec,
    pub format: SampleFormat,
    pub frames: u64,
    /// Before any normalizing or clipping.
    pub peak: f64,
    /// Sentences for the user: an input cut short, clipping, channels filled with silence.
    pub warnings: Vec<String>,
}

/// An input whose header has been read.
struct Input<'a> {
    path: &'a Path,
    spec: Spec,
    layout: Layout,
    format: Option<SampleFormat>,
    seconds: Option<f64>,
    /// A pipe cannot be opened twice. Files are closed meanwhile, since there may be thousands.
    pipe: Option<SoundReader>,
}

impl<'a> Input<'a> {
    fn survey(path: &'a Path) -> Result<Self, SoundError> {
        let reader = SoundReader::open(path)?;
        let (spec, format) = (reader.spec(), reader.format());
        let seconds = reader.frames().map(|frames| frames as f64 / f64::from(spec.rate));
        let is_pipe = path == Path::new("-") || !path.is_file();
        Ok(Self { path, spec, layout: reader.layout(), format, seconds, pipe: is_pipe.then_some(reader) })
    }

    /// Whether its channels are mixed into the output's, and not just copied or labelled anew.
    fn is_mixed(&self, spec: Spec, layout: Layout, options: &ConvertOptions) -> bool {
        if self.spec.channels == spec.channels {
            self.layout != layout && options.write.layout.is_none()
        } else {
            channels_asked(options).is_some()
        }
    }

    fn reader(&mut self) -> Result<SoundReader, SoundError> {
        let reader = self.pipe.take().map_or_else(|| SoundReader::open(self.path), Ok)?;
        if reader.spec() != self.spec {
            return Err(reader.error("it changed while it was being read".into()));
        }
        Ok(reader)
    }
}

/// Writes the inputs one after another as one sound. The path `-` is standard input.
/// A destination that is one of the inputs is refused.
pub fn convert(
    inputs: &[PathBuf],
    destination: &Destination,
    options: &ConvertOptions,
) -> Result<Converted, SoundError> {
    convert_with(inputs, destination, options, |_, _| true)
}

/// The same, telling `go_on` the seconds of sound done and, if known, the total. When it says no,
/// nothing is left behind and the error is [`SoundError::Stopped`].
pub fn convert_with(
    paths: &[PathBuf],
    destination: &Destination,
    options: &ConvertOptions,
    mut go_on: impl FnMut(f64, Option<f64>) -> bool,
) -> Result<Converted, SoundError> {
    check_request(paths, options, destination).map_err(|why| destination.unsupported(why))?;
    let mut inputs = paths.iter().map(|path| Input::survey(path)).collect::<Result<Vec<_>, _>>()?;
    let (spec, layout) = output_channels(&inputs, options).map_err(|why| destination.unsupported(why))?;
    let total_seconds = inputs.iter().map(|input| input.seconds).sum();
    let mut writer =
        SoundWriter::create(destination, spec, &write_options(&inputs, spec, layout, destination, options))?;
    let (mut peak, mut warnings) = (0.0f64, Vec::new());
    let mut emit = |samples: &mut Vec<f64>| {
        samples.iter_mut().for_each(|sample| *sample *= options.gain);
        peak = peak.max(pcm::finite_peak(samples));
        if pcm::first_not_finite(samples).is_some()
            || (writer.format() == SampleFormat::F32 && (peak as f32).is_infinite())
        {
            return Err(destination.unsupported("its samples would be too large to store; lower the gain"));
        }
        writer.write(samples)?;
        samples.clear();
        let seconds = writer.frames() as f64 / f64::from(spec.rate);
        if go_on(seconds, total_seconds) { Ok(()) } else { Err(SoundError::Stopped) }
    };

    let (mut mixed, mut resampled) = (Vec::new(), Vec::new());
    // Neighbours of one rate share a resampler, so that there is no seam between them.
    for run in inputs.chunk_by_mut(|a, b| a.spec.rate == b.spec.rate) {
        let mut resampler = Resampler::new(Spec { rate: run[0].spec.rate, ..spec }, spec.rate)
            .map_err(|why| destination.unsupported(why))?;
        for input in run {
            let mut reader = input.reader()?;
            let remix = input
                .is_mixed(spec, layout, options)
                .then(|| Remix::new((input.spec.channels, input.layout), (spec.channels, layout)));
            if remix.is_none() && input.spec.channels < spec.channels {
                let (name, has, of) = (input.path.display(), input.spec.channels, spec.channels);
                warnings.push(format!(
                    "{name} has only {has} of the {of} channels, so the rest are silent there"
                ));
            }
            while let Some(block) = reader.next_block()? {
                mixed.clear();
                match &remix {
                    Some(remix) => remix.apply(block, &mut mixed),
                    None => pcm::pad_channels(block, input.spec.width(), spec.width(), &mut mixed),
                }
                resampler.push(&mixed, &mut resampled);
                emit(&mut resampled)?;
            }
            warnings.extend(reader.warning());
        }
        resampler.finish(&mut resampled);
        emit(&mut resampled)?;
    }

    let (format, frames) = (writer.format(), writer.frames());
    // Rounding alone can take a full-scale tone past 1.
    if peak > 1.0 + 1e-9 && !format.is_float() && !options.write.is_scaled() {
        warnings
            .push(format!("{destination} is clipped: the peak is {peak:.3}; lower the gain, or normalize"));
    }
    warnings.extend(writer.scaling()?.warning);
    writer.finish()?;
    Ok(Converted { spec, format, frames, peak, warnings })
}

fn channels_asked(options: &ConvertOptions) -> Option<u16> {
    options.channels.or(options.write.layout.and_then(Layout::channels))
}

/// The output's rate, channels and layout. The first input with as many channels gives the layout.
fn output_channels(inputs: &[Input], options: &ConvertOptions) -> Result<(Spec, Layout), String> {
    let rate = options.rate.unwrap_or(inputs.iter().map(|input| input.spec.rate).fold(0, u32::max));
    let channels =
        channels_asked(options).unwrap_or(inputs.iter().map(|input| input.spec.channels).fold(0, u16::max));
    let inherited = inputs.iter().find(|input| input.spec.channels == channels).map(|input| input.layout);
    let layout = options.write.layout.or(inherited).unwrap_or(Layout::usual(channels));
    let spec = Spec { rate, channels };
    let needs_encoding =
        |input: &&Input| input.layout != Layout::Ambix && input.is_mixed(spec, layout, options);
    match inputs.iter().find(needs_encoding).filter(|_| layout == Layout::Ambix) {
        Some(input) => {
            Err(format!("{} is not ambisonic, so it cannot be mixed into AmbiX", input.path.display()))
        }
        None => Ok((spec, layout)),
    }
}

fn check_request(
    paths: &[PathBuf],
    options: &ConvertOptions,
    destination: &Destination,
) -> Result<(), String> {
    if paths.is_empty() {
        return Err("there is no sound to convert".into());
    }
    if !options.gain.is_finite() {
        return Err(format!("the gain cannot be {}", options.gain));
    }
    if paths.iter().filter(|path| *path == Path::new("-")).count() > 1 {
        return Err("standard input can be read only once".into());
    }
    let written: Vec<_> = files_written_for(destination).iter().flat_map(fs::canonicalize).collect();
    match paths.iter().find(|path| fs::canonicalize(path).is_ok_and(|real| written.contains(&real))) {
        Some(path) => Err(format!("that would replace the input {}; choose another name", path.display())),
        None => Ok(()),
    }
}

/// Chooses the format, and leaves out dither where there is nothing to round.
fn write_options(
    inputs: &[Input],
    spec: Spec,
    layout: Layout,
    destination: &Destination,
    options: &ConvertOptions,
) -> WriteOptions {
    use SampleFormat::{F32, F64, S16, S32};
    let keeps_samples =
        |input: &Input| input.spec.rate == spec.rate && !input.is_mixed(spec, layout, options);
    let is_copy = options.gain == 1.0 && !options.write.is_scaled() && inputs.iter().all(keeps_samples);
    let holding_all = inputs.iter().map(|input| input.format.unwrap_or(F32)).reduce(|a, b| match (a, b) {
        (S32, F32) | (F32, S32) => F64,
        _ if a.bits() >= b.bits() => a,
        _ => b,
    });
    let container = destination.named_container().unwrap_or(Container::Wav);
    let kept = holding_all.filter(|&format| (is_copy || format == F64) && container.holds(format));
    WriteOptions {
        format: options.write.format.or(kept),
        dither: options.write.dither && !(is_copy && holding_all == Some(S16)),
        layout: Some(layout),
        ..options.write
    }
}
