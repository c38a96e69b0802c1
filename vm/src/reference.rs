//! The plain engine: one note, one sample, one step at a time. It defines what native code must compute.

use std::ops::Range;

use muvm_compiler::graph::{Action, Graph, Home, Label, Op, Step};
use muvm_source::Span;
use muvm_ugens::{Reg, Source, Table, Val, Var, phase, random};

use crate::limits::{MAX_R_TIME_CALL_DEPTH, MAX_R_TIME_TURNS, TURNS_BETWEEN_LOOKS};
use crate::report::Trouble;
use crate::voice::{Layout, TableWord};
use crate::{Report, Stage, Voice};

/// Memory that is kept from one sample to the next only to save allocating it.
#[derive(Default)]
pub struct Engine {
    regs: Vec<f64>,
}

/// Why a list of steps ended early.
enum Break {
    Leave(Label),
    Fault,
}

type Flow<T = ()> = Result<T, Break>;

/// The fields of an [`Action::Routine`].
type Routine<'a> = (Label, &'a [Var], &'a Range<u32>, &'a [Step]);

struct Sample<'a> {
    stage: &'a Stage,
    graph: &'a Graph,
    layout: &'a Layout,
    voice: &'a mut Voice,
    regs: &'a mut [f64],
    globals: &'a mut [f64],
    report: &'a mut Report,
    sample: u64,
    turns: u64,
    depth: u64,
    routines: Vec<Routine<'a>>,
}

impl Engine {
    /// Runs a voice's R-time code once. A fault is left in the report.
    pub fn step(
        &mut self,
        stage: &Stage,
        voice: &mut Voice,
        globals: &mut [f64],
        sample: u64,
        report: &mut Report,
    ) {
        let (graph, layout) =
            (&stage.score.instruments[voice.note.instrument as usize].graph, stage.layout(&voice.note));
        self.regs.resize(self.regs.len().max(graph.regs as usize), 0.0);
        let regs = &mut self.regs;
        let _ = Sample {
            stage,
            graph,
            layout,
            voice,
            regs,
            globals,
            report,
            sample,
            turns: 0,
            depth: 0,
            routines: Vec::new(),
        }
        .run(&graph.steps);
    }
}

impl<'a> Sample<'a> {
    fn value(&self, value: Val) -> f64 {
        match value {
            Val::Const(number) => number,
            Val::Input(input) => f64::from_bits(self.voice.state[self.layout.input(input)]),
            Val::Reg(reg) => self.regs[reg.index()],
        }
    }

    fn get(&self, var: Var) -> f64 {
        match self.graph.vars[var.index()].home {
            Home::Global(global) => self.globals[global as usize],
            Home::Own(_) => f64::from_bits(self.voice.state[self.layout.var(var)]),
        }
    }

    fn set(&mut self, var: Var, value: f64) {
        match self.graph.vars[var.index()].home {
            Home::Global(global) => self.globals[global as usize] = value,
            Home::Own(_) => self.voice.state[self.layout.var(var)] = value.to_bits(),
        }
    }

    fn witness(&mut self, var: Var, value: f64) {
        if self.graph.is_global(var) {
            let witness = &mut self.voice.state[Layout::WITNESS];
            *witness = (f64::from_bits(*witness) + value).to_bits();
        }
    }

    fn fail<T>(&mut self, trouble: Trouble, span: Span, value: f64) -> Flow<T> {
        self.report.trouble(self.stage, self.voice, self.sample, (trouble, span), value);
        Err(Break::Fault)
    }

    fn index(&mut self, table: Table, subscript: Val, span: Span) -> Flow<usize> {
        let (subscript, length) =
            (self.value(subscript), self.voice.state[self.layout.table(table, TableWord::Length)]);
        if subscript >= 0.0 && subscript < length as f64 {
            Ok(subscript as usize)
        } else {
            self.fail(Trouble::Subscript(table), span, subscript)
        }
    }

    fn turn(&mut self, span: Span) -> Flow {
        self.turns += 1;
        if self.turns.is_multiple_of(TURNS_BETWEEN_LOOKS)
            && (self.turns >= MAX_R_TIME_TURNS || self.stage.is_stopped())
        {
            return self.fail(Trouble::Stuck, span, 0.0);
        }
        Ok(())
    }

    /// Gives whether the steps left by this label.
    fn run_until(&mut self, label: Label, steps: &'a [Step]) -> Flow<bool> {
        match self.run(steps) {
            Err(Break::Leave(left)) if left == label => Ok(true),
            other => other.map(|()| false),
        }
    }

    fn run(&mut self, steps: &'a [Step]) -> Flow {
        for Step { action, span } in steps {
            match *action {
                Action::Let(reg, ref op) => self.regs[reg.index()] = self.compute(op, *span)?,
                Action::Set(var, value) => {
                    self.set(var, self.value(value));
                    self.witness(var, self.value(value));
                }
                Action::Add(var, value) => {
                    self.set(var, self.get(var) + self.value(value));
                    self.witness(var, self.value(value));
                }
                Action::Store(table, subscript, value) => {
                    let (index, value) = (self.index(table, subscript, *span)?, self.value(value));
                    self.stage.set_element(self.voice, table.index(), index, value);
                }
                Action::Feed(line, value) => {
                    let (word, value) = (self.layout.line_position(line), self.value(value));
                    let position = self.voice.state[word];
                    self.stage.set_element(
                        self.voice,
                        self.graph.tables.len() + line.index(),
                        position as usize,
                        value,
                    );
                    self.voice.state[word] = (position + 1) % self.voice.state[self.layout.line_length(line)];
                }
                Action::If(condition, ref yes, ref no) => {
                    self.run(if self.value(condition) != 0.0 { yes } else { no })?
                }
                Action::Timer(counter, ref steps, wait) => {
                    let remaining = self.layout.counter(counter);
                    if self.voice.state[remaining] == 0 {
                        self.run(steps)?;
                        self.voice.state[remaining] = (self.value(wait) as i64).clamp(1, LONGEST_WAIT) as u64;
                    }
                    self.voice.state[remaining] -= 1;
                }
                Action::Block(label, ref steps) => drop(self.run_until(label, steps)?),
                Action::Loop(label, ref steps) => {
                    while !self.run_until(label, steps)? {
                        self.turn(*span)?;
                    }
                }
                Action::Leave(label) => return Err(Break::Leave(label)),
                Action::Routine { label, ref vars, ref regs, ref steps } => {
                    self.routines.push((label, vars, regs, steps));
                    let flow = self.run(steps);
                    self.routines.pop();
                    flow?;
                }
                Action::Recurse { label, ref arguments, ref results } => {
                    self.recurse(label, arguments, results, *span)?
                }
                Action::Warn(flag, condition, _) => {
                    self.voice.state[self.layout.counter(flag)] |= u64::from(self.value(condition) != 0.0)
                }
                Action::Fail(message) => return self.fail(Trouble::Message(message), *span, 0.0),
            }
        }
        Ok(())
    }

    fn recurse(
        &mut self,
        label: Label,
        arguments: &[(Var, Val)],
        results: &[(Reg, Var)],
        span: Span,
    ) -> Flow {
        let Some(&(_, vars, regs, steps)) = self.routines.iter().rfind(|routine| routine.0 == label) else {
            return Ok(());
        };
        self.turn(span)?;
        if self.depth == MAX_R_TIME_CALL_DEPTH {
            return self.fail(Trouble::TooDeep, span, 0.0);
        }
        let regs = regs.start as usize..regs.end as usize;
        let (saved_vars, saved_regs): (Vec<f64>, _) =
            (vars.iter().map(|var| self.get(*var)).collect(), self.regs[regs.clone()].to_vec());
        arguments.iter().for_each(|(var, value)| self.set(*var, self.value(*value)));
        self.depth += 1;
        self.run(steps)?;
        self.depth -= 1;
        self.regs[regs].copy_from_slice(&saved_regs);
        results.iter().for_each(|(reg, var)| self.regs[reg.index()] = self.get(*var));
        vars.iter().zip(saved_vars).for_each(|(var, value)| self.set(*var, value));
        Ok(())
    }

    fn compute(&mut self, op: &Op, span: Span) -> Flow<f64> {
        Ok(match *op {
            Op::Unary(operator, x) => operator.apply(self.value(x)),
            Op::Binary(operator, x, y) => operator.apply(self.value(x), self.value(y)),
            Op::Select(condition, yes, no) => self.value(if self.value(condition) != 0.0 { yes } else { no }),
            Op::Get(var) => self.get(var),
            Op::Element(table, subscript) => {
                let index = self.index(table, subscript, span)?;
                self.stage.element(self.voice, table.index(), index)
            }
            Op::Scan(index, increment) => self.scan(index, increment),
            Op::Count(counter) => {
                let word = &mut self.voice.state[self.layout.counter(counter)];
                f64::from_bits(std::mem::replace(word, (f64::from_bits(*word) + 1.0).to_bits()))
            }
            Op::Random(counter) => {
                let word = self.layout.counter(counter);
                self.voice.state[word] = self.voice.state[word].wrapping_add(1);
                random::uniform(
                    self.voice.state[self.layout.stream()] ^ random_site(counter.0),
                    self.voice.state[word],
                )
            }
            Op::Tap(line) => {
                let position = self.voice.state[self.layout.line_position(line)];
                self.stage.element(self.voice, self.graph.tables.len() + line.index(), position as usize)
            }
            Op::Effect(ref effect, ref args) => {
                let args: Vec<f64> = args.iter().map(|arg| self.value(*arg)).collect();
                self.stage.effect(self.voice, effect, &args, self.sample, self.report)
            }
        })
    }

    fn scan(&mut self, index: u32, increment: Val) -> f64 {
        let (scan, state) = (self.graph.scans[index as usize].scan, &self.voice.state);
        let (grid, position) =
            (self.stage.grid(&self.voice.note, scan.source), state[self.layout.position(index)] as i64);
        let element = |at: usize| match scan.source {
            Source::Table(table) => self.stage.element(self.voice, table.index(), at % grid.length as usize),
            Source::Noise => random::uniform(state[self.layout.scan_stream(index)], at as u64),
            Source::Ramp => at as f64,
        };
        let here = element(grid.index(position));
        let value = if scan.interpolate {
            phase::interpolate(phase::segment(here, element(grid.index(position) + 1)), grid.offset(position))
        } else {
            here
        };
        let step = if increment.is_fixed() {
            state[self.layout.step(index)] as i64
        } else {
            grid.varying_step(self.value(increment), scan.hold)
        };
        self.voice.state[self.layout.position(index)] = grid.advance(position, step, scan.hold) as u64;
        value
    }
}

pub const LONGEST_WAIT: i64 = 1 << 61;

/// Sets one `RAND` in the text apart from the note's others.
pub fn random_site(counter: u32) -> u64 {
    random::substream(u64::MAX, u64::from(counter))
}
