//! Fits a performance's channels into a MIDI file's sixteen.

use muvm_source::Diagnostic;

use crate::midi::{Control, DRUM_CHANNEL, MELODIC_CHANNELS};
use crate::performance::{Keystroke, Performance, Timed, order};

/// One channel of the file.
pub struct Output<'a> {
    pub number: u8,
    pub controls: Vec<Timed<Control>>,
    /// In order of time, each with the index of its part among those that are played.
    pub strokes: Vec<(usize, &'a Keystroke)>,
    /// A shared channel cannot follow any one part's volume or vibrato.
    pub shared: bool,
}

impl<'a> Output<'a> {
    fn has_expression(&self) -> bool {
        self.strokes.iter().any(|(_, stroke)| stroke.swell.is_some() || stroke.vibrato.is_some())
    }

    fn absorb(&mut self, other: Output<'a>) {
        self.strokes.extend(other.strokes);
        self.shared = true;
    }
}

pub fn assign<'a>(
    performance: &'a Performance,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Vec<Output<'a>>, Diagnostic> {
    let mut strokes = vec![Vec::new(); performance.channels.len()];
    for (index, part) in performance.heard_parts().enumerate() {
        part.keystrokes.iter().for_each(|stroke| strokes[stroke.channel as usize].push((index, stroke)));
    }
    let (mut outputs, mut unnumbered) = (Vec::<Output>::new(), Vec::new());
    for (channel, strokes) in performance.channels.iter().zip(strokes).filter(|(_, notes)| !notes.is_empty())
    {
        let number = channel.number.or(channel.drums.then_some(DRUM_CHANNEL));
        let output = Output {
            number: number.unwrap_or(0),
            controls: channel.controls.clone(),
            strokes,
            shared: false,
        };
        match outputs.iter_mut().find(|taken| Some(taken.number) == number) {
            Some(taken) => taken.absorb(output),
            None if number.is_some() => outputs.push(output),
            None => unnumbered.push(output),
        }
    }
    if unnumbered.len() > MELODIC_CHANNELS.len() {
        unnumbered = share(unnumbered)?;
    }
    for (mut output, number) in unnumbered.into_iter().zip(MELODIC_CHANNELS) {
        output.number = number;
        if output.shared && output.has_expression() {
            let titles: Vec<_> = performance.parts().collect();
            let mut parts: Vec<String> = Vec::new();
            for run in output.strokes.chunk_by(|a, b| a.0 == b.0) {
                parts.push(titles[run[0].0].1.clone());
            }
            warnings.push(Diagnostic::warning(format!(
                "{} share MIDI channel {}, so they lose their vibrato and their swells within notes",
                parts.join(" and "),
                number + 1
            )));
        }
        outputs.push(output);
    }
    outputs.iter_mut().for_each(|output| output.strokes.sort_by(|a, b| a.1.start.total_cmp(&b.1.start)));
    Ok(outputs)
}

/// Joins channels that have the same programs and controllers until they fit.
fn share(mut wanted: Vec<Output>) -> Result<Vec<Output>, Diagnostic> {
    for output in &mut wanted {
        // It does not matter just when a channel is set up, so long as that is before its first note.
        let first = output.strokes.iter().map(|(_, stroke)| stroke.start).fold(f64::INFINITY, f64::min);
        for timed in &mut output.controls {
            (timed.time, timed.order) = (if timed.time <= first { 0.0 } else { timed.time }, order::CONTROL);
        }
    }
    let count = wanted.len();
    let mut excess = count - MELODIC_CHANNELS.len();
    // Those with nothing to lose share first.
    wanted.sort_by_cached_key(Output::has_expression);
    let mut outputs: Vec<Output> = Vec::new();
    for output in wanted {
        let alike = outputs.iter().position(|taken| taken.controls == output.controls);
        match alike {
            Some(taken) if excess > 0 => {
                outputs[taken].absorb(output);
                excess -= 1;
            }
            _ if outputs.len() < MELODIC_CHANNELS.len() => outputs.push(output),
            _ => {
                let error = Diagnostic::error(format!(
                    "these {count} parts do not fit MIDI's 15 channels for pitched instruments"
                ));
                return Err(error.help(
                    "only parts with the same instrument, pedals and controllers can share a channel; \
                     leave some out with --mute, or write sound, which has no such limit",
                ));
            }
        }
    }
    outputs.sort_by_key(|output| output.strokes[0].0);
    Ok(outputs)
}
