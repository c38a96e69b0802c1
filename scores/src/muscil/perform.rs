//! Tracks played side by side, as notes.

use std::collections::{BTreeSet, HashMap};

use muvm_source::{Diagnostic, Span};

use super::keys::Settings;
use super::library::Library;
use super::piece::{BUILT_IN, Piece};
use super::syntax::{Body, Command, Cue, Entry, Instrument, Label, MAX_PARAMETERS, Term};
use super::terms::{Context, Moment, Running, stream};
use super::voice::{INSTANT, Voice, progress};
use crate::historic::{
    Factors, Fallible, MAX_NOTES, MAX_SECONDS, Report, check_parts, is_heard, too_long, too_many_notes,
};
use crate::note::{Field, InstrumentNames, Note};
use crate::options::Options;

/// Every call has the fields of the built-in instrument.
const FEWEST_PARAMETERS: usize = 15;
const MAX_VALUES: usize = 20_000_000;
/// The most notes that one track may start at one instant.
const MAX_CHORD: usize = 10_000;
/// The level of a pitch/time score that is played by itself.
const SOLO_DECIBELS: f64 = 54.0;

/// Performs an entry whose references have been checked. An error ends only its own track.
pub fn perform(
    library: &Library,
    entry: &Entry,
    options: &Options,
    settings: &Settings,
    report: &mut Report,
) -> Fallible<Piece> {
    settings.check()?;
    let label = entry.label;
    let alone = [vec![Cue { timer: None, instrument: Some(label), changes: vec![], span: label.span }]];
    let tracks = if let Body::Orchestration(tracks) = &entry.body { &tracks[..] } else { &alone };
    let numbers: Vec<String> = (1..=tracks.len()).map(|number| number.to_string()).collect();
    let labels: BTreeSet<&str> =
        tracks.iter().flatten().filter_map(|cue| Some(library.name(cue.instrument?))).collect();
    check_parts(options, &numbers.iter().map(String::as_str).chain(labels).collect::<Vec<_>>())?;

    let mut performer = Performer {
        context: Context { library, settings, steps: 0.into() },
        options,
        factors: Factors::new(options, "MUSCIL")?,
        score_player: &score_player(label),
        names: HashMap::new(),
        notes: Vec::new(),
        values: 0,
    };
    let mut length: f64 = 0.0;
    for (track, cues) in (1..).zip(tracks) {
        let mut cues = (0..).zip(cues);
        match cues
            .try_fold(0.0, |now, (index, cue)| performer.cue(cue, [options.seed, track, index], now, report))
        {
            Ok(end) => length = length.max(performer.seconds(end)),
            Err(error) if performer.is_exhausted() => return Err(error),
            Err(error) => report.add(error),
        }
    }
    if performer.notes.is_empty() && !report.failed() {
        report.add(Diagnostic::warning("there are no notes to play").at(label.span));
    }
    Ok(Piece::new(library.name(label), performer.notes, length, settings))
}

/// The instrument for a pitch/time score played by itself.
fn score_player(score: Label) -> Instrument {
    let string = |term| Some(vec![Command { timer: None, expression: vec![('=', term)], span: score.span }]);
    let scores = Term::Scores(None, vec![score]);
    let strings = [scores.clone(), scores, Term::Parameter(0), Term::Constant(SOLO_DECIBELS)].map(string);
    Instrument { copy: None, strings: strings.into() }
}

struct Performer<'a> {
    context: Context<'a>,
    options: &'a Options,
    factors: Factors,
    score_player: &'a Instrument,
    names: HashMap<usize, InstrumentNames>,
    /// The notes so far, each with its P1 to P4 as MUSCIL counts them.
    notes: Vec<(Note, [f64; 4])>,
    values: usize,
}

impl<'a> Performer<'a> {
    fn seconds(&self, milliseconds: f64) -> f64 {
        milliseconds / 1000.0 * self.factors.time
    }

    fn is_exhausted(&self) -> bool {
        self.notes.len() > MAX_NOTES
            || self.values > MAX_VALUES
            || self.context.check_steps(Span::default()).is_err()
    }

    /// Plays one command of a track from `start`, and gives its end. `path` is seed, track and command.
    fn cue(&mut self, cue: &'a Cue, path: [u64; 3], start: f64, report: &mut Report) -> Fallible<f64> {
        let end = cue.timer.map(|timer| start + timer);
        if end.is_some_and(|end| self.seconds(end) > MAX_SECONDS) {
            return Err(too_long(cue.span));
        }
        let Some(label) = cue.instrument else { return Ok(end.unwrap_or(start)) };
        let library = self.context.library;
        let instrument = match library.get(label).map(|entry| &entry.body) {
            Some(Body::Instrument(instrument)) => instrument,
            _ => self.score_player,
        };
        let names =
            self.names.entry(label.id).or_insert_with(|| instrument_names(library.name(label))).clone();
        let heard = is_heard(self.options, &[&path[1].to_string(), &names[0]]);
        let mut voice = Voice::new(instrument, &self.context, path);
        let mask_end = end.unwrap_or_else(|| start + voice.nominal_length(&self.context));
        self.context.check_steps(cue.span)?;

        let mut randoms = HashMap::new();
        let mut changes: Vec<_> =
            cue.changes.iter().map(|c| (c, Running::new(&c.expression, c.span))).collect();
        let count = cue.changes.iter().map(|change| change.parameter + 1).chain([voice.parameters()]);
        let mut values = vec![0.0; count.fold(FEWEST_PARAMETERS, usize::max)];
        let (mut now, mut chord, mut first) = (start, (start, 0), true);
        while end.is_none_or(|end| now < end - INSTANT) {
            values.fill(0.0);
            if !voice.next(now, &mut values, &self.context)? {
                if end.is_none() {
                    break;
                }
                voice.restart();
                continue;
            }
            for (change, running) in &mut changes {
                let parameter = change.parameter;
                let own_stream = || stream(&[path[0], path[1], path[2], (MAX_PARAMETERS + parameter) as u64]);
                let random = randoms.entry(parameter).or_insert_with(own_stream);
                let moment =
                    Moment { parameter, values: &values, progress: progress(now, start, mask_end), random };
                values[parameter] = running.next(&self.context, moment)?;
                self.context.spend(2);
            }
            let source = |parameter: usize| {
                let changed = cue.changes.iter().rfind(|change| change.parameter == parameter);
                changed.map(|change| change.span).or(voice.source(parameter)).unwrap_or(cue.span)
            };
            if std::mem::take(&mut first) && values[2] == 0.0 {
                let warning = Diagnostic::warning("P3 is 0, so the first note has no length").at(source(2));
                report.add(warning.help("P3 is the duration in milliseconds: `P3 |P1;` joins the notes"));
            }
            chord = if now - chord.0 > INSTANT { (now, 1) } else { (chord.0, chord.1 + 1) };
            if chord.1 > MAX_CHORD {
                let error =
                    Diagnostic::error(format!("time does not advance: {MAX_CHORD} waits in a row are 0"));
                return Err(error.at(source(0)));
            }
            let note = self.note(now, &values, &names, source, voice.source(0))?;
            self.values += values.len();
            if heard {
                self.notes.push((
                    Note { part: path[1] as usize, ..note },
                    [values[0], values[1], values[2], values[3]],
                ));
            }
            if self.notes.len() > MAX_NOTES {
                return Err(too_many_notes(source(0)).related(cue.span, "played from here"));
            } else if self.values > MAX_VALUES {
                let error = Diagnostic::error(format!("the notes have more than {MAX_VALUES} values in all"));
                return Err(error.at(cue.span));
            }
            now += values[0];
            if end.is_none() && self.seconds(now) > MAX_SECONDS {
                return Err(too_long(source(0)));
            }
        }
        Ok(end.unwrap_or(now))
    }

    /// `source` gives the place that last set a parameter, counted from 0.
    fn note(
        &self,
        now: f64,
        values: &[f64],
        names: &InstrumentNames,
        source: impl Fn(usize) -> Span,
        span: Option<Span>,
    ) -> Fallible<Note> {
        let (start, duration) = (self.seconds(now), self.seconds(values[2]));
        let hertz = self.factors.hertz(values[1] / self.context.settings.per_hertz());
        let amplitude = libm::pow(10.0, values[3] / 20.0);
        let (parameter, fault) = if values[0] < 0.0 {
            (0, "a wait cannot be negative")
        } else if !hertz.is_finite() {
            (1, "no frequency is so high")
        } else if duration < 0.0 {
            (2, "a duration cannot be negative")
        } else if start + duration > MAX_SECONDS {
            return Err(too_long(source(2)));
        } else if !amplitude.is_finite() {
            (3, "no sound has so many decibels")
        } else {
            let fields = values[4..].iter().copied().map(Field::Number).collect();
            return Ok(Note { fields, span, ..Note::new(start, duration, names.clone(), hertz, amplitude) });
        };
        let message = format!("P{} is {:?} at {start:.3} s, and {fault}", parameter + 1, values[parameter]);
        Err(Diagnostic::error(message).at(source(parameter)))
    }
}

fn instrument_names(label: &str) -> InstrumentNames {
    let bare = label.strip_prefix('I').filter(|bare| !bare.is_empty() && *bare != BUILT_IN);
    [Some(label), bare, Some(BUILT_IN)].into_iter().flatten().map(str::to_owned).collect()
}
