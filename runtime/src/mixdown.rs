//! What blocks change, and how a computed one is measured and told of.

use std::ops::Range;

use muvm_source::{Diagnostic, Span};
use muvm_vm::{GlobalState, Report, Stage, Voice};
use rustc_hash::FxHashSet;

use crate::Listener;
use crate::buffer::Buffer;
use crate::level::{self, CLIPPING, Level};
use crate::mixer::Desk;
use crate::parcel::Parcel;
use crate::part::Part;
use crate::queue::Queue;

pub struct Mixdown {
    pub queue: Queue,
    pub outcome: GlobalState,
    pub level: Level,
    pub parcel: Parcel,
    buses: Vec<Buffer>,
    report: Report,
    warned: FxHashSet<Option<Span>>,
}

/// The voices that may have earned a warning.
fn suspects<'a>(stage: &Stage, parts: &'a [Part]) -> impl Iterator<Item = &'a Voice> {
    parts.iter().filter(|part| stage.can_warn(part.role.instrument)).flat_map(Part::voices)
}

impl Mixdown {
    pub fn new(stage: &Stage, queue: Queue, outcome: GlobalState) -> Mixdown {
        let (buses, parcel) = (vec![Buffer::default(); outcome.globals.len()], Parcel::new(&stage.score));
        let (level, report, warned) = Default::default();
        Mixdown { queue, outcome, level, parcel, buses, report, warned }
    }

    /// The parcel can be delivered while the desk is in use.
    pub fn desk<'a>(&'a mut self, stage: &'a Stage, block: Range<u64>) -> (Desk<'a>, &'a mut Parcel) {
        let Mixdown { queue, outcome, parcel, buses, report, .. } = self;
        (Desk { stage, block, parts: &mut queue.parts, globals: &mut outcome.globals, buses, report }, parcel)
    }

    /// Passes on what the desk was left with. The parcel must have been delivered.
    pub fn conclude(
        &mut self,
        stage: &Stage,
        block: &Range<u64>,
        is_heard: bool,
        listener: &mut dyn Listener,
    ) -> Result<(), Diagnostic> {
        self.measure(stage, block, is_heard);
        let Report { mut printed, fault } = std::mem::take(&mut self.report);
        printed.sort_by_key(|printed| printed.moment);
        let in_time = printed
            .iter()
            .take_while(|printed| fault.as_ref().is_none_or(|fault| printed.moment <= fault.moment));
        in_time.for_each(|printed| listener.print(&printed.text));
        for voice in suspects(stage, &self.queue.parts) {
            for warning in stage.warnings(voice).filter(|warning| self.warned.insert(warning.span)) {
                listener.warn(warning.clone().related(voice.note.span, "in this note"));
            }
        }
        fault.map_or(Ok(()), |fault| Err(fault.error))
    }

    pub fn has_new_warning(&self, stage: &Stage) -> bool {
        let mut warnings = suspects(stage, &self.queue.parts).flat_map(|voice| stage.warnings(voice));
        warnings.any(|warning| !self.warned.contains(&warning.span))
    }

    fn measure(&mut self, stage: &Stage, block: &Range<u64>, is_heard: bool) {
        let (score, length) = (&stage.score, (block.end - block.start) as usize);
        let channels: Vec<&[f64]> = self.buses[..score.channels].iter().map(|bus| &bus[..length]).collect();
        let peak =
            channels.iter().map(|samples| muvm_jit::widely(|| level::peak(samples))).fold(0.0, f64::max);
        let limit = level::wildest(score);
        if let Some((at, channel)) = (peak > limit).then(|| level::first_beyond(&channels, limit)).flatten() {
            let what = if channels[channel][at].is_nan() {
                "is not a number"
            } else {
                "is infinite or absurdly large"
            };
            let error = Diagnostic::error(format!("the sound in OUT{} {what}", char::from(b'A' + channel as u8)))
                .help("look for a division by 0, the root or logarithm of a negative number, or feedback with a gain over 1");
            let sample = block.start + at as u64;
            if let Some(voice) = self.queue.culprit(stage, block.start..=sample, limit, &self.outcome) {
                self.report.fail(stage, voice, sample, error);
            }
            return;
        }
        self.outcome.peak = self.outcome.peak.max(peak);
        if is_heard {
            self.level.peak = self.level.peak.max(peak / score.full_scale);
            if self.level.first_clip.is_none() && peak > CLIPPING * score.full_scale {
                self.level.first_clip = level::first_beyond(&channels, CLIPPING * score.full_scale)
                    .map(|(at, channel)| (block.start + at as u64, channel));
            }
            self.parcel.take(&mut self.buses);
        }
    }
}
