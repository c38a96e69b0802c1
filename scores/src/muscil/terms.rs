//! An expression while it runs: where its sequences have got to, and the values it gives.

use std::cell::Cell;

use fastrand::Rng;
use muvm_source::{Diagnostic, Span};

use super::keys::Settings;
use super::library::Library;
use super::syntax::{Expression, Item, MaskSource, Term};
use crate::historic::Fallible;

const MAX_STEPS: usize = 60_000_000;

/// What every part of a performance shares.
pub struct Context<'a> {
    pub library: &'a Library,
    pub settings: &'a Settings,
    pub steps: Cell<usize>,
}

impl Context<'_> {
    pub fn spend(&self, steps: usize) {
        self.steps.set(self.steps.get() + steps);
    }

    pub fn check_steps(&self, span: Span) -> Fallible<()> {
        if self.steps.get() <= MAX_STEPS {
            return Ok(());
        }
        Err(Diagnostic::error(format!("the piece takes more than {MAX_STEPS} steps to compute")).at(span))
    }
}

/// Random numbers that depend only on a path of numbers, such as seed, track, command and parameter.
pub fn stream(path: &[u64]) -> Rng {
    Rng::with_seed(path.iter().fold(0, |seed, step| Rng::with_seed(seed ^ step).u64(..)))
}

/// What a value depends on, besides its expression.
pub struct Moment<'a> {
    /// The parameter being computed, from 0.
    pub parameter: usize,
    pub values: &'a [f64],
    /// How much of the command's timer has passed, from 0 to 1.
    pub progress: f64,
    pub random: &'a mut Rng,
}

#[derive(Clone, Default)]
struct Cursor<'a> {
    /// What is left of each list that is open, the innermost last. None is empty.
    open: Vec<&'a [Item]>,
    /// How many notes each pitch/time score has given.
    played: Vec<usize>,
    /// Which pitch/time score has its turn, and for how many more notes.
    turn: Option<(usize, usize)>,
}

pub struct Running<'a> {
    expression: &'a Expression,
    span: Span,
    cursors: Vec<Cursor<'a>>,
}

impl<'a> Running<'a> {
    pub fn new(expression: &'a Expression, span: Span) -> Running<'a> {
        Running { expression, span, cursors: vec![Cursor::default(); expression.len()] }
    }

    pub fn next(&mut self, context: &Context<'a>, mut moment: Moment) -> Fallible<f64> {
        let mut value = 0.0;
        for ((operator, term), cursor) in self.expression.iter().zip(&mut self.cursors) {
            let right = cursor.next(term, context, &mut moment);
            value = match operator {
                '+' => value + right,
                '-' => value - right,
                '*' => value * right,
                '/' if right == 0.0 => return Err(Diagnostic::error("division by zero").at(self.span)),
                '/' => value / right,
                _ => right,
            };
        }
        context.spend(self.cursors.len());
        context.check_steps(self.span)?;
        if !value.is_finite() {
            let error =
                Diagnostic::error(format!("P{} becomes too large for a number", moment.parameter + 1));
            return Err(error.at(self.span));
        }
        Ok(value)
    }
}

impl<'a> Cursor<'a> {
    fn next(&mut self, term: &'a Term, context: &Context<'a>, moment: &mut Moment) -> f64 {
        match term {
            Term::Constant(number) => *number,
            Term::Parameter(parameter) => moment.values.get(*parameter).copied().unwrap_or(0.0),
            Term::Random(mask) => draw(mask, context, moment),
            Term::Sequence(items) => self.next_item(context, || items),
            Term::Selector(mask, items) => self.next_item(context, || {
                std::slice::from_ref(&items[select(mask, items.len(), context, moment)])
            }),
            Term::Scores(mask, scores) => {
                if self.played.is_empty() {
                    self.played.resize(scores.len(), 0);
                    context.spend(scores.len());
                }
                let index = match (self.turn, mask) {
                    (Some((index, 1..)), _) => index,
                    (_, Some(mask)) => select(mask, scores.len(), context, moment),
                    (turn, None) => turn.map_or(0, |(index, _)| (index + 1) % scores.len()),
                };
                let rows = context.library.score(scores[index]);
                let left = self.turn.map(|turn| turn.1).filter(|&left| left > 0);
                self.turn = Some((index, left.unwrap_or(notes_in_turn(rows)) - 1));
                let row = &rows[moment.parameter];
                let key = row[self.played[index] % row.len()];
                self.played[index] += 1;
                if moment.parameter == 0 { context.settings.wait(key) } else { context.settings.pitch(key) }
            }
        }
    }

    fn next_item(&mut self, context: &Context<'a>, refill: impl FnOnce() -> &'a [Item]) -> f64 {
        let mut items = self.open.pop().unwrap_or_else(refill);
        loop {
            if items.len() > 1 {
                self.open.push(&items[1..]);
            }
            match items[0] {
                Item::Number(number) => return number,
                Item::List(label) => items = context.library.list(label),
            }
            context.spend(1);
        }
    }
}

/// A pitch/time score's turn lasts until its longer line is through.
pub fn notes_in_turn(rows: &[Vec<u8>; 2]) -> usize {
    rows[0].len().max(rows[1].len())
}

fn draw(mask: &MaskSource, context: &Context, moment: &mut Moment) -> f64 {
    let mask = match mask {
        MaskSource::Given(mask) => mask,
        MaskSource::Named(label) => context.library.mask(*label),
    };
    let [a, b] = [0, 1].map(|limit| mask.from[limit] + (mask.to[limit] - mask.from[limit]) * moment.progress);
    // Built from the raw bits, so that a seed outlives changes in how the generator makes floats.
    let uniform = (moment.random.u64(..) >> 11) as f64 / (1u64 << 53) as f64;
    a + (b - a) * uniform
}

fn select(mask: &MaskSource, count: usize, context: &Context, moment: &mut Moment) -> usize {
    ((draw(mask, context, moment) * count as f64 / 100.0) as usize).min(count - 1)
}
