//! One instrument playing: its command strings, their timers, and the values of each note.

use fastrand::Rng;
use muvm_source::Span;

use super::syntax::{Body, Command, Instrument, Term};
use super::terms::{Context, Moment, Running, notes_in_turn, stream};
use crate::historic::Fallible;

/// A tolerance in milliseconds. It absorbs rounding where waits are meant to add up to a timer, and is far below a sample.
pub const INSTANT: f64 = 1e-4;

/// How much of the time from `start` to `end` has passed.
pub fn progress(now: f64, start: f64, end: f64) -> f64 {
    if end > start { ((now - start) / (end - start)).min(1.0) } else { 0.0 }
}

struct Line<'a> {
    commands: &'a [Command],
    current: Option<Current<'a>>,
    random: Rng,
}

struct Current<'a> {
    index: usize,
    start: f64,
    end: f64,
    running: Running<'a>,
}

pub struct Voice<'a> {
    /// Each parameter's command string. P1's is always there.
    lines: Vec<Option<Line<'a>>>,
}

impl<'a> Voice<'a> {
    /// `path` sets its random numbers apart from those of every other voice.
    pub fn new(instrument: &'a Instrument, context: &Context<'a>, path: [u64; 3]) -> Voice<'a> {
        let mut lines: Vec<Option<Line>> = Vec::new();
        let original = |copy: &&'a Instrument| match &context.library.get(copy.copy?)?.body {
            Body::Instrument(instrument) => Some(instrument),
            _ => None,
        };
        for layer in std::iter::successors(Some(instrument), original) {
            context.spend(1 + layer.strings.len());
            lines.resize_with(lines.len().max(layer.strings.len()), || None);
            for ((parameter, line), commands) in (0..).zip(&mut lines).zip(&layer.strings) {
                if let (None, Some(commands)) = (&line, commands) {
                    // A selector must pick the same score for P2 as for P1.
                    let owner = if commands[0].plays_scores() { 0 } else { parameter };
                    let random = stream(&[path[0], path[1], path[2], owner]);
                    *line = Some(Line { commands, current: None, random });
                }
            }
        }
        Voice { lines }
    }

    pub fn parameters(&self) -> usize {
        self.lines.len()
    }

    /// The sum of P1's timers.
    pub fn nominal_length(&self, context: &Context) -> f64 {
        let commands = self.lines[0].iter().flat_map(|line| line.commands);
        commands.map(|command| own_timer(command, context).unwrap_or(0.0)).sum()
    }

    /// The command that gave a parameter its last value.
    pub fn source(&self, parameter: usize) -> Option<Span> {
        let line = self.lines.get(parameter)?.as_ref()?;
        Some(line.commands[line.current.as_ref()?.index].span)
    }

    /// Returns to the first commands, without restarting the random numbers.
    pub fn restart(&mut self) {
        self.lines.iter_mut().flatten().for_each(|line| line.current = None);
    }

    /// Fills in the values of the note at `now`, or gives false if P1's string has ended.
    pub fn next(&mut self, now: f64, values: &mut [f64], context: &Context<'a>) -> Fallible<bool> {
        let mut end_of_p1 = now;
        for (parameter, line) in self.lines.iter_mut().enumerate() {
            let Some(line) = line else { continue };
            let current = match &mut line.current {
                Some(current) if now < current.end - INSTANT => current,
                run_out => {
                    let next = run_out.as_ref().map_or(0, |current| current.index + 1);
                    if parameter == 0 && next == line.commands.len() {
                        return Ok(false);
                    }
                    let index = next % line.commands.len();
                    let command = &line.commands[index];
                    let end = own_timer(command, context).map_or(end_of_p1, |timer| now + timer);
                    let running = Running::new(&command.expression, command.span);
                    // Starting a term costs about as much as computing it three times.
                    context.spend(3 * command.expression.len());
                    run_out.insert(Current { index, start: now, end, running })
                }
            };
            if parameter == 0 {
                end_of_p1 = current.end;
            }
            let progress = progress(now, current.start, current.end);
            let moment = Moment { parameter, values, progress, random: &mut line.random };
            values[parameter] = current.running.next(context, moment)?;
        }
        Ok(true)
    }
}

/// A `PLAY` with no timer lasts for one turn of each of its scores.
fn own_timer(command: &Command, context: &Context) -> Option<f64> {
    context.spend(1);
    let (None, Term::Scores(_, scores)) = (command.timer, &command.expression[0].1) else {
        return command.timer;
    };
    let mut sum = 0.0;
    for rows in scores.iter().map(|label| context.library.score(*label)) {
        context.spend(notes_in_turn(rows));
        context.check_steps(command.span).ok()?;
        sum += rows[0]
            .iter()
            .cycle()
            .take(notes_in_turn(rows))
            .map(|&key| context.settings.wait(key))
            .sum::<f64>();
    }
    Some(sum)
}
