//! Copies steps from one graph to another, with whatever they act on.

use std::hash::Hash;

use muvm_ugens::{Curve, Input, Line, Reg, Scan, Source, Start, Table, Val, Var};
use rustc_hash::FxHashMap;

use super::ir::{Action, Counter, Effect, Graph, Home, Label, LineInfo, Op, Port, ScanInfo, Step, VarInfo};

/// What each thing in one graph is called in another.
#[derive(Debug, Default)]
pub struct Numbering {
    pub regs: FxHashMap<Reg, Reg>,
    pub inputs: FxHashMap<Input, Input>,
    pub vars: FxHashMap<Var, Var>,
    pub tables: FxHashMap<Table, Table>,
    pub scans: FxHashMap<u32, u32>,
    pub lines: FxHashMap<Line, Line>,
    pub counters: FxHashMap<Counter, Counter>,
    pub curves: FxHashMap<Curve, Curve>,
    pub labels: FxHashMap<Label, Label>,
    pub effects: Vec<(Effect, Effect)>,
}

/// Adds a thing to `to` when a step first names it. Messages keep their numbers, and are not copied.
pub struct Copier<'a> {
    pub from: &'a Graph,
    pub to: Graph,
    pub numbering: Numbering,
    next_input: u32,
    next_label: u32,
}

fn identity<T: Copy + Eq + Hash>(count: usize, name: fn(u32) -> T) -> FxHashMap<T, T> {
    (0..count as u32).map(|index| (name(index), name(index))).collect()
}

impl<'a> Copier<'a> {
    /// Copies to an empty graph.
    pub fn new(from: &'a Graph) -> Copier<'a> {
        Copier { from, to: Graph::default(), numbering: Numbering::default(), next_input: 0, next_label: 0 }
    }

    /// Copies to a graph that has all that `from` has, under the same numbers, but no steps or banks.
    /// New inputs are numbered from `inputs`.
    pub(super) fn extending(from: &'a Graph, inputs: usize) -> Copier<'a> {
        let numbering = Numbering {
            inputs: identity(inputs, Input),
            vars: identity(from.vars.len(), Var),
            tables: identity(from.tables.len(), Table),
            scans: identity(from.scans.len(), |scan| scan),
            lines: identity(from.lines.len(), Line),
            counters: identity(from.counters as usize, Counter),
            curves: identity(from.curves as usize, Curve),
            ..Numbering::default()
        };
        let to = Graph { steps: Vec::new(), banks: Vec::new(), ..from.clone() };
        Copier { from, to, numbering, next_input: inputs as u32, next_label: 0 }
    }

    /// Gives a register a new number, which the steps that follow will read.
    pub fn define(&mut self, reg: Reg) -> Reg {
        let new = self.to.new_reg();
        self.numbering.regs.insert(reg, new);
        new
    }

    pub(super) fn define_label(&mut self, label: Label) -> Label {
        self.next_label += 1;
        self.numbering.labels.insert(label, Label(self.next_label - 1));
        Label(self.next_label - 1)
    }

    /// A register must have been defined.
    pub fn value(&mut self, value: Val) -> Val {
        match value {
            Val::Const(_) => value,
            Val::Reg(reg) => Val::Reg(self.numbering.regs[&reg]),
            Val::Input(input) => Val::Input(*self.numbering.inputs.entry(input).or_insert_with(|| {
                self.to.inputs.push(Input(self.next_input));
                self.next_input += 1;
                Input(self.next_input - 1)
            })),
        }
    }

    pub fn var(&mut self, var: Var) -> Var {
        if let Some(known) = self.numbering.vars.get(&var) {
            return *known;
        }
        let (from, new) = (self.from, Var(self.to.vars.len() as u32));
        let VarInfo { name, home } = &from.vars[var.index()];
        let home = if let Home::Own(first) = *home { Home::Own(self.value(first)) } else { *home };
        self.to.vars.push(VarInfo { name: name.clone(), home });
        for &(port, _) in from.ports.iter().filter(|(_, held)| *held == var) {
            let port =
                if let Port::Control(number) = port { Port::Control(self.value(number)) } else { port };
            self.to.ports.push((port, new));
        }
        self.numbering.vars.insert(var, new);
        new
    }

    pub(super) fn table(&mut self, table: Table) -> Table {
        *self.numbering.tables.entry(table).or_insert_with(|| {
            self.to.tables.push(self.from.tables[table.index()].clone());
            Table(self.to.tables.len() as u32 - 1)
        })
    }

    /// `increment` has been copied already.
    fn scan(&mut self, index: u32, increment: Val) -> u32 {
        let ScanInfo { scan, span } = self.from.scans[index as usize];
        let source = match scan.source {
            Source::Table(table) => Source::Table(self.table(table)),
            other => other,
        };
        let start = if let Start::At(start) = scan.start { Start::At(self.value(start)) } else { scan.start };
        let info = ScanInfo { scan: Scan { source, start, increment, ..scan }, span };
        let new = *self.numbering.scans.entry(index).or_insert_with(|| {
            self.to.scans.push(info);
            self.to.scans.len() as u32 - 1
        });
        self.to.scans[new as usize] = info;
        new
    }

    fn line(&mut self, line: Line) -> Line {
        if let Some(known) = self.numbering.lines.get(&line) {
            return *known;
        }
        let (LineInfo { delay, table, clear, node }, new) =
            (self.from.lines[line.index()], self.to.lines.len());
        let (delay, clear) = (self.value(delay), self.value(clear));
        let table = table.map(|table| self.table(table));
        let node = node.map(|(kind, index)| (kind, self.value(index)));
        self.to.lines.push(LineInfo { delay, table, clear, node });
        self.numbering.lines.insert(line, Line(new as u32));
        Line(new as u32)
    }

    fn counter(&mut self, counter: Counter) -> Counter {
        *self.numbering.counters.entry(counter).or_insert_with(|| {
            self.to.counters += 1;
            Counter(self.to.counters - 1)
        })
    }

    fn curve(&mut self, curve: Curve) -> Curve {
        *self.numbering.curves.entry(curve).or_insert_with(|| {
            self.to.curves += 1;
            Curve(self.to.curves - 1)
        })
    }

    fn op(&mut self, op: &Op) -> Op {
        match *op {
            Op::Unary(operator, x) => Op::Unary(operator, self.value(x)),
            Op::Binary(operator, x, y) => Op::Binary(operator, self.value(x), self.value(y)),
            Op::Select(condition, yes, no) => {
                Op::Select(self.value(condition), self.value(yes), self.value(no))
            }
            Op::MulAdd(x, y, z) => Op::MulAdd(self.value(x), self.value(y), self.value(z)),
            Op::Get(var) => Op::Get(self.var(var)),
            Op::Element(table, subscript) => Op::Element(self.table(table), self.value(subscript)),
            Op::Scan(scan, increment) => {
                let increment = self.value(increment);
                Op::Scan(self.scan(scan, increment), increment)
            }
            Op::Count(counter) => Op::Count(self.counter(counter)),
            Op::Random(counter) => Op::Random(self.counter(counter)),
            Op::Curve(curve) => Op::Curve(self.curve(curve)),
            Op::Past(line, back) => Op::Past(self.line(line), self.value(back)),
            Op::Tap(line) => Op::Tap(self.line(line)),
            Op::Effect(ref effect, ref args) => {
                let new = self.effect(effect);
                self.numbering.effects.push((effect.clone(), new.clone()));
                Op::Effect(new, args.iter().map(|arg| self.value(*arg)).collect())
            }
        }
    }

    fn effect(&mut self, effect: &Effect) -> Effect {
        match *effect {
            Effect::PrintNumber | Effect::PrintText => effect.clone(),
            Effect::Refill(line) => Effect::Refill(self.line(line)),
            Effect::External(index, ref tables) => {
                Effect::External(index, tables.iter().map(|table| self.table(*table)).collect())
            }
            Effect::Process(line, table) => {
                Effect::Process(self.line(line), table.map(|table| self.table(table)))
            }
            Effect::Frame(line, ref tables) => {
                Effect::Frame(self.line(line), tables.iter().map(|table| self.table(*table)).collect())
            }
            Effect::Clear(table) => Effect::Clear(self.table(table)),
        }
    }

    pub fn steps(&mut self, steps: &[Step]) -> Vec<Step> {
        steps.iter().map(|step| self.step(step, &mut Self::steps)).collect()
    }

    /// `inner` copies each list of steps within it.
    pub(super) fn step(
        &mut self,
        step: &Step,
        inner: &mut dyn FnMut(&mut Self, &[Step]) -> Vec<Step>,
    ) -> Step {
        let action = match step.action {
            Action::Let(reg, ref op) => {
                let op = self.op(op);
                Action::Let(self.define(reg), op)
            }
            Action::Set(var, x) => Action::Set(self.var(var), self.value(x)),
            Action::Add(var, x) => Action::Add(self.var(var), self.value(x)),
            Action::Store(table, at, x) => Action::Store(self.table(table), self.value(at), self.value(x)),
            Action::Feed(line, x) => Action::Feed(self.line(line), self.value(x)),
            Action::Restart(curve, numbers) => {
                Action::Restart(self.curve(curve), numbers.map(|x| self.value(x)))
            }
            Action::If(condition, ref yes, ref no) => {
                Action::If(self.value(condition), inner(self, yes), inner(self, no))
            }
            Action::Timer(counter, ref steps, wait) => {
                Action::Timer(self.counter(counter), inner(self, steps), self.value(wait))
            }
            Action::Block(label, ref steps) => Action::Block(self.define_label(label), inner(self, steps)),
            Action::Loop(label, ref steps) => Action::Loop(self.define_label(label), inner(self, steps)),
            Action::Leave(label) => Action::Leave(self.numbering.labels[&label]),
            Action::Routine { label, ref vars, ref steps, .. } => {
                let (label, first) = (self.define_label(label), self.to.regs);
                let (vars, steps) = (vars.iter().map(|var| self.var(*var)).collect(), inner(self, steps));
                Action::Routine { label, vars, regs: first..self.to.regs, steps }
            }
            Action::Recurse { label, ref arguments, ref results } => Action::Recurse {
                label: self.numbering.labels[&label],
                arguments: arguments.iter().map(|&(var, x)| (self.var(var), self.value(x))).collect(),
                results: results.iter().map(|&(reg, var)| (self.define(reg), self.var(var))).collect(),
            },
            Action::Warn(flag, x, message) => Action::Warn(self.counter(flag), self.value(x), message),
            Action::Fail(message) => Action::Fail(message),
        };
        Step { action, span: step.span }
    }
}
