//! Finds the steps that can be computed ahead, and takes them out of the graph.

use muvm_compiler::graph::{Action, Graph, Op, count_uses};
use muvm_ugens::{Binary, Reg, Scan, Val};

use super::heard::merely_heard;
use super::wide::{self, Join};
use super::{CACHED, Chords, MOST_ROWS, Row, Rows, Send, Source, Term, Wave, sine};
use crate::shape::Form;
use crate::variant::Variant;

const UNITY: Val = Val::Const(1.0);

struct Chooser {
    rows: Vec<Row>,
    uses: Vec<u32>,
    /// For each register, whether it may differ from the reference in its last bits.
    may_round: Vec<bool>,
}

impl Rows {
    /// `is_untied` promises that the notes never take turns in a cycle, where nothing is computed ahead.
    pub fn take_from(graph: &mut Graph, variant: &Variant, form: Form, is_untied: bool) -> Rows {
        if !wide::is_available() || form != Form::Samples {
            return Rows::default();
        }
        let may_round = if is_untied { merely_heard(graph) } else { vec![false; graph.regs as usize] };
        let mut chooser = Chooser { rows: Vec::new(), uses: count_uses(graph), may_round };
        for step in &graph.steps {
            if let Action::Let(reg, op) = &step.action {
                chooser.consider(*reg, op, graph, variant);
            }
        }
        let sends = chooser.sends(graph).unwrap_or_else(|| {
            chooser.keep_what_pays();
            Vec::new()
        });
        let rows =
            Rows { length: CACHED / chooser.rows.len().next_power_of_two(), rows: chooser.rows, sends };
        let is_inner = |reg: Reg| rows.regs().any(|taken| taken == reg) && rows.index(reg).is_none();
        graph.steps.retain(|step| !matches!(step.action, Action::Let(reg, _) if is_inner(reg)));
        for step in &mut graph.steps {
            if let Action::Let(reg, op) = &mut step.action
                && let Some(row) = rows.index(*reg)
            {
                *op = Op::Ahead(row as u32);
            }
        }
        let uses = count_uses(graph);
        graph
            .steps
            .retain(|step| !matches!(step.action, Action::Let(reg, Op::Ahead(_)) if uses[reg.index()] == 0));
        rows
    }
}

fn first(source: Source) -> Term {
    Term { join: Join::Replace, gain: UNITY, source }
}

/// The product of a sine and another scan, as one term.
fn windowed(terms: &[Term], other: Term) -> Option<Term> {
    let &[only] = terms else { return None };
    [(only, other), (other, only)].into_iter().find_map(|(sine, window)| match (sine.source, window.source) {
        (Source::Sine(wave, chords, None), Source::Steady(shape)) => {
            Some(Term { source: Source::Sine(wave, chords, Some((shape, window.gain))), ..sine })
        }
        _ => None,
    })
}

impl Chooser {
    fn find(&self, value: Val) -> Option<&Row> {
        self.rows.iter().find(|row| Val::Reg(row.result()) == value)
    }

    fn is_private(&self, value: Val) -> bool {
        self.find(value).is_some_and(|row| self.uses[row.result().index()] == 1)
    }

    /// The value's own row if nothing else needs it, or else a copy.
    fn claim(&mut self, value: Val) -> Row {
        let Val::Reg(reg) = value else { unreachable!("only registers have rows") };
        match self.rows.iter().position(|row| row.result() == reg && self.uses[reg.index()] == 1) {
            Some(index) => self.rows.remove(index),
            None => Row { regs: Vec::new(), terms: vec![first(Source::Row(reg))] },
        }
    }

    fn consider(&mut self, reg: Reg, op: &Op, graph: &Graph, variant: &Variant) {
        if self.rows.len() == MOST_ROWS && !op.operands().into_iter().any(|value| self.is_private(value)) {
            return;
        }
        let row = match *op {
            Op::Scan(scan, increment) => self.scan(reg, scan, increment, graph, variant),
            Op::Binary(Binary::Add, x, y) => self.join(Join::Add, x, y),
            Op::Binary(Binary::Multiply, x, y) => self.join(Join::Multiply, x, y),
            _ => None,
        };
        if let Some(mut row) = row {
            row.regs.push(reg);
            self.rows.push(row);
        }
    }

    fn scan(&mut self, reg: Reg, scan: u32, increment: Val, graph: &Graph, variant: &Variant) -> Option<Row> {
        let Scan { source, hold, interpolate, .. } = graph.scans[scan as usize].scan;
        // These are as quick in the loop.
        if !interpolate || hold || !increment.is_fixed() || variant.is_slow(scan) {
            return None;
        }
        let source = if source == muvm_ugens::Source::Noise {
            Source::Noise(scan)
        } else {
            let grid = variant.grid(graph, scan).filter(|grid| grid.length.is_power_of_two())?;
            let wave = Wave { scan, table: variant.segmented(graph, scan)?, grid };
            let rotates =
                self.may_round[reg.index()] && variant.is_sine(scan) && grid.length >= sine::SHORTEST;
            if rotates { Source::Sine(wave, Chords::new(grid), None) } else { Source::Steady(wave) }
        };
        Some(Row { regs: Vec::new(), terms: vec![first(source)] })
    }

    /// Sums and products can swap their operands without changing a bit, but cannot regroup.
    fn join(&mut self, join: Join, x: Val, y: Val) -> Option<Row> {
        let worth = |value: Val| self.find(value).map(|row| (self.is_private(value), row.terms.len()));
        let (x, y) = if worth(x) >= worth(y) { (x, y) } else { (y, x) };
        self.find(x)?;
        if y.is_fixed() {
            let mut row = self.claim(x);
            match row.terms.last_mut() {
                Some(last) if join == Join::Multiply && last.join == Join::Replace && last.gain == UNITY => {
                    last.gain = y;
                }
                _ => row.terms.push(Term { join, gain: y, source: Source::One }),
            }
            return Some(row);
        }
        let other = self.find(y)?;
        let other = match other.terms.len() {
            1 => self.claim(y),
            _ => Row { regs: Vec::new(), terms: vec![first(Source::Row(other.result()))] },
        };
        let mut row = self.claim(x);
        match windowed(&row.terms, other.terms[0]).filter(|_| join == Join::Multiply) {
            Some(term) => row.terms = vec![term],
            None => row.terms.push(Term { join, ..other.terms[0] }),
        }
        row.regs.extend(other.regs);
        Some(row)
    }

    /// None unless adding rows to globals is all that is left to do.
    fn sends(&mut self, graph: &Graph) -> Option<Vec<Send>> {
        let mut added = Vec::new();
        for step in &graph.steps {
            match step.action {
                Action::Let(reg, _) if self.rows.iter().any(|row| row.regs.contains(&reg)) => {}
                Action::Add(var, value) => added
                    .push((graph.globals().position(|global| global.0 == var)?, self.find(value)?.result())),
                _ => return None,
            }
        }
        let send = |(bus, reg): (usize, Reg)| match self.find(Val::Reg(reg)).map(|row| &row.terms[..]) {
            Some(&[Term { gain, source: Source::Row(row), .. }]) if self.is_private(Val::Reg(reg)) => {
                self.claim(Val::Reg(reg));
                Send { bus, row, gain }
            }
            _ => Send { bus, row: reg, gain: UNITY },
        };
        Some(added.into_iter().map(send).collect())
    }

    /// A loop that runs anyway does arithmetic and look-ups as quickly.
    fn keep_what_pays(&mut self) {
        let mut needed = Vec::new();
        for index in (0..self.rows.len()).rev() {
            let row = &self.rows[index];
            let pays = |term: &Term| matches!(term.source, Source::Sine(..) | Source::Noise(_));
            if row.terms.iter().any(pays) || needed.contains(&row.result()) {
                let read = |term: &Term| if let Source::Row(reg) = term.source { Some(reg) } else { None };
                needed.extend(row.terms.iter().filter_map(read));
            } else {
                self.rows.remove(index);
            }
        }
    }
}
