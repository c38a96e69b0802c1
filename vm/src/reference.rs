//! The reference interpreter: one note, one sample, one step at a time. It defines what native code must compute.

use muvm_compiler::graph::{Action, Graph, Home, Op, Step};
use muvm_source::Span;
use muvm_ugens::{CURVE_GROUP, Curve, Source, Table, Val, Var, phase, random};

use crate::environment::{LoopLimit, Printer};
use crate::fault::Trouble;
use crate::layout::{Layout, TableWord};
use crate::limits::{MAX_R_TIME_CALL_DEPTH, TURNS_BETWEEN_LOOKS};
use crate::linear::{Instruction, LinearCode, Recursion};
use crate::score::Score;
use crate::template::VoiceTemplate;
use crate::voice::Voice;

/// Working memory. Once it has been reserved for an instrument, running that instrument allocates nothing.
#[derive(Default)]
pub struct Interpreter {
    regs: Vec<f64>,
    arguments: Vec<f64>,
    /// Where each recursive call that has not returned was made.
    callers: Vec<usize>,
    /// The variables and registers that those calls have saved.
    saved: Vec<f64>,
}

/// The voice has failed.
struct Failed;

struct Sample<'a> {
    score: &'a Score,
    graph: &'a Graph,
    layout: &'a Layout,
    voice: &'a mut Voice,
    memory: &'a mut Interpreter,
    globals: &'a mut [f64],
    printer: &'a mut dyn Printer,
    limit: &'a LoopLimit,
    sample: u64,
    turns: u64,
}

/// Native code has the processor treat numbers below 1E-308 as 0, since they are very slow.
#[inline]
fn flushed(number: f64) -> f64 {
    if number.abs() < f64::MIN_POSITIVE { 0.0_f64.copysign(number) } else { number }
}

impl Interpreter {
    pub fn reserve(&mut self, template: &VoiceTemplate) {
        let code = template.linear();
        let frame = code.routines.iter().map(|routine| routine.vars.len() + routine.regs.len()).max();
        self.regs.resize(self.regs.len().max(template.graph().regs as usize), 0.0);
        self.arguments.reserve(code.most_arguments);
        self.callers.reserve(frame.map_or(0, |_| MAX_R_TIME_CALL_DEPTH as usize));
        self.saved.reserve(frame.unwrap_or(0) * MAX_R_TIME_CALL_DEPTH as usize);
    }

    /// Runs a voice's R-time code for one sample. A fault is left in the voice.
    pub fn step(
        &mut self,
        voice: &mut Voice,
        globals: &mut [f64],
        sample: u64,
        limit: &LoopLimit,
        printer: &mut dyn Printer,
    ) {
        let score = voice.score.clone();
        let template = &score.instruments[voice.note.instrument as usize];
        let (graph, layout) = (template.graph(), &template.layout);
        self.regs.resize(self.regs.len().max(graph.regs as usize), 0.0);
        let mut run = Sample {
            score: &score,
            graph,
            layout,
            voice,
            memory: self,
            globals,
            printer,
            limit,
            sample,
            turns: 0,
        };
        if run.run(template.linear()).is_err() {
            self.callers.clear();
            self.saved.clear();
        }
    }
}

impl Sample<'_> {
    fn value(&self, value: Val) -> f64 {
        match value {
            Val::Const(number) => number,
            Val::Input(input) => f64::from_bits(self.voice.state[self.layout.input(input)]),
            Val::Reg(reg) => self.memory.regs[reg.index()],
        }
    }

    /// A value as arithmetic sees it.
    fn operand(&self, value: Val) -> f64 {
        flushed(self.value(value))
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

    fn fail<T>(&mut self, trouble: Trouble, span: Span, value: f64) -> Result<T, Failed> {
        self.voice.fail(self.sample, self.limit.cause(trouble, span, value));
        Err(Failed)
    }

    fn index(&mut self, table: Table, subscript: Val, span: Span) -> Result<usize, Failed> {
        let (subscript, length) =
            (self.operand(subscript), self.voice.state[self.layout.table(table, TableWord::Length)]);
        if subscript >= 0.0 && subscript < length as f64 {
            Ok(subscript as usize)
        } else {
            self.fail(Trouble::Subscript(table), span, subscript)
        }
    }

    fn turn(&mut self, span: Span) -> Result<(), Failed> {
        self.turns += 1;
        if self.turns.is_multiple_of(TURNS_BETWEEN_LOOKS)
            && (self.turns >= self.limit.turns || self.limit.is_stopped())
        {
            return self.fail(Trouble::Stuck, span, 0.0);
        }
        Ok(())
    }

    fn run(&mut self, code: &LinearCode) -> Result<(), Failed> {
        let mut next = 0;
        while let Some(instruction) = code.instructions.get(next) {
            next += 1;
            match *instruction {
                Instruction::Do(ref step) => self.perform(step)?,
                Instruction::Jump(to) => next = to,
                Instruction::JumpUnless(condition, to) if self.operand(condition) == 0.0 => next = to,
                Instruction::JumpUnlessDue(timer, to)
                    if self.voice.state[self.layout.counter(timer)] != 0 =>
                {
                    next = to
                }
                Instruction::JumpUnless(..) | Instruction::JumpUnlessDue(..) => {}
                Instruction::Repeat(to, span) => {
                    self.turn(span)?;
                    next = to;
                }
                Instruction::SetTimer(timer, wait) => {
                    self.voice.state[self.layout.counter(timer)] =
                        (self.value(wait) as i64).clamp(1, LONGEST_WAIT) as u64;
                }
                Instruction::CountDown(timer) => self.voice.state[self.layout.counter(timer)] -= 1,
                Instruction::Recurse(ref call) => next = self.recurse(code, call, next - 1)?,
                Instruction::EndRoutine(routine) => {
                    if let Some(&caller) = self.memory.callers.last()
                        && let Instruction::Recurse(call) = &code.instructions[caller]
                        && call.routine == routine
                    {
                        self.end_recursion(code, call);
                        next = caller + 1;
                    }
                }
            }
        }
        Ok(())
    }

    /// Gives where the routine starts.
    fn recurse(&mut self, code: &LinearCode, call: &Recursion, caller: usize) -> Result<usize, Failed> {
        let routine = &code.routines[call.routine];
        self.turn(call.span)?;
        if self.memory.callers.len() as u64 == MAX_R_TIME_CALL_DEPTH {
            return self.fail(Trouble::TooDeep, call.span, 0.0);
        }
        for var in &routine.vars {
            let value = self.get(*var);
            self.memory.saved.push(value);
        }
        self.memory.saved.extend(routine.regs.iter().map(|reg| self.memory.regs[reg.index()]));
        self.memory.callers.push(caller);
        call.arguments.iter().for_each(|(var, value)| self.set(*var, self.value(*value)));
        Ok(routine.start)
    }

    fn end_recursion(&mut self, code: &LinearCode, call: &Recursion) {
        let routine = &code.routines[call.routine];
        let regs = self.memory.saved.len() - routine.regs.len();
        let vars = regs - routine.vars.len();
        routine
            .regs
            .iter()
            .zip(regs..)
            .for_each(|(reg, place)| self.memory.regs[reg.index()] = self.memory.saved[place]);
        call.results.iter().for_each(|(reg, var)| self.memory.regs[reg.index()] = self.get(*var));
        routine.vars.iter().zip(vars..).for_each(|(var, place)| self.set(*var, self.memory.saved[place]));
        self.memory.saved.truncate(vars);
        self.memory.callers.pop();
    }

    fn perform(&mut self, Step { action, span }: &Step) -> Result<(), Failed> {
        match *action {
            Action::Let(reg, ref op) => self.memory.regs[reg.index()] = self.compute(op, *span)?,
            Action::Set(var, value) => {
                self.set(var, self.value(value));
                self.witness(var, self.value(value));
            }
            Action::Add(var, value) => {
                let gain = if self.voice.is_fading() { self.voice.gain(self.sample) } else { 1.0 };
                self.set(var, flushed(self.get(var) + self.operand(value) * gain));
                self.witness(var, self.value(value));
            }
            Action::Store(table, subscript, value) => {
                let (index, value) = (self.index(table, subscript, *span)?, self.value(value));
                self.voice.set_element(table.index(), index, value);
            }
            Action::Feed(line, value) => {
                let (word, value) = (self.layout.line_position(line), self.value(value));
                let position = self.voice.state[word];
                self.voice.set_element(self.graph.tables.len() + line.index(), position as usize, value);
                self.voice.state[word] = (position + 1) % self.voice.state[self.layout.line_length(line)];
            }
            Action::Restart(curve, numbers) => {
                let (words, [level, factor, group_factor]) =
                    (self.layout.curve(curve), numbers.map(|x| self.operand(x)));
                for (word, number) in [
                    (words.level, level),
                    (words.power, 1.0),
                    (words.factor, factor),
                    (words.group_factor, group_factor),
                ] {
                    self.voice.state[word] = number.to_bits();
                }
                self.voice.state[words.place] = 0;
            }
            Action::Warn(flag, condition, _) => {
                self.voice.state[self.layout.counter(flag)] |= u64::from(self.operand(condition) != 0.0)
            }
            Action::Fail(message) => return self.fail(Trouble::Message(message), *span, 0.0),
            _ => unreachable!("steps that hold or leave others have become jumps"),
        }
        Ok(())
    }

    fn compute(&mut self, op: &Op, span: Span) -> Result<f64, Failed> {
        Ok(match *op {
            Op::Unary(operator, x) => flushed(operator.apply(self.operand(x))),
            Op::Binary(operator, x, y) => flushed(operator.apply(self.operand(x), self.operand(y))),
            Op::Select(condition, yes, no) => {
                self.value(if self.operand(condition) != 0.0 { yes } else { no })
            }
            Op::MulAdd(x, y, z) => flushed(self.operand(x).mul_add(self.operand(y), self.operand(z))),
            Op::Get(var) => self.get(var),
            Op::Element(table, subscript) => {
                let index = self.index(table, subscript, span)?;
                self.voice.element(table.index(), index)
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
            Op::Curve(curve) => self.follow(curve),
            Op::Past(line, delay) => {
                let words = [self.layout.line_position(line), self.layout.line_length(line)];
                let ([position, length], delay) =
                    (words.map(|word| self.voice.state[word] as i64), self.value(delay));
                let second = delay.floor().max(1.0);
                let samples = [0, 1, 2, 3].map(|older| {
                    let index = (position - older).wrapping_sub(second as i64).rem_euclid(length);
                    self.voice.element(self.graph.tables.len() + line.index(), index as usize)
                });
                phase::cubic(samples, delay - second)
            }
            Op::Tap(line) => {
                let position = self.voice.state[self.layout.line_position(line)];
                self.voice.element(self.graph.tables.len() + line.index(), position as usize)
            }
            Op::Effect(ref effect, ref args) => {
                for arg in args {
                    let value = self.value(*arg);
                    self.memory.arguments.push(value);
                }
                let result = self.voice.effect(effect, &self.memory.arguments, self.sample, self.printer);
                self.memory.arguments.clear();
                result
            }
        })
    }

    fn follow(&mut self, curve: Curve) -> f64 {
        let (words, state) = (self.layout.curve(curve), &mut self.voice.state);
        let product = |x: usize, y: usize| flushed(f64::from_bits(state[x]) * f64::from_bits(state[y]));
        let (value, place) = (product(words.level, words.power), state[words.place].wrapping_add(1));
        if place.is_multiple_of(CURVE_GROUP as u64) {
            (state[words.level], state[words.power]) =
                (product(words.level, words.group_factor).to_bits(), 1f64.to_bits());
        } else {
            state[words.power] = product(words.power, words.factor).to_bits();
        }
        state[words.place] = place;
        value
    }

    fn scan(&mut self, index: u32, increment: Val) -> f64 {
        let (scan, state) = (self.graph.scans[index as usize].scan, &self.voice.state);
        let (grid, position) =
            (self.score.grid(&self.voice.note, scan.source), state[self.layout.position(index)] as i64);
        let element = |at: usize| match scan.source {
            Source::Table(table) => self.voice.element(table.index(), at % grid.length as usize),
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
