//! Banks: `FOR` loops that turn at I-time round R-time statements. The body is lowered once, and
//! [`Bank`] lists what each turn has of its own.

use muvm_ugens::{Curve, Input, Line, Ops, Table, Val, Var};
use rustc_hash::FxHashSet;

use super::{Binding, Lowerer, TargetKind};
use crate::graph::{self, Action, Bank, Counter, Home, Port};
use crate::predefined::slot;
use crate::tree::{Callee, Expr, ExprKind, For, Place, Role, Statement, StatementKind, SymbolId, Tree};
use crate::{Op, Slot};

#[derive(Default)]
pub(super) struct Banks {
    /// How many are being lowered.
    pub depth: usize,
    /// The inputs that [`Lowerer::keep_once`] has made within a bank, each with its operations.
    pub formulas: Vec<([Op; 3], Input)>,
    /// The turns' `/` variables that I-time code may give a first value, each with the input for that.
    first_values: Vec<(Slot, Input)>,
}

/// How many of each thing there were when a bank began.
struct Counts {
    banks: usize,
    ops: usize,
    formulas: usize,
    inputs: u32,
    vars: usize,
    tables: usize,
    scans: usize,
    lines: usize,
    counters: u32,
    curves: u32,
}

impl Lowerer<'_> {
    pub(super) fn is_bank(&self, parts: &For) -> bool {
        !self.in_function && !parts.head.iter().any(|expr| self.is_r_time(expr))
    }

    pub(super) fn bank(&mut self, parts: &For) {
        let mut uses = Uses { tree: self.emitter.tree, functions: FxHashSet::default(), symbols: Vec::new() };
        uses.statement(&parts.body);
        // Some variables are made at their first use, and must not be taken for a turn's own.
        let assigned: Vec<(SymbolId, Var)> = (uses.symbols.into_iter())
            .filter_map(|(symbol, assigns)| match self.binding(symbol) {
                Some(Binding::Var(var)) if assigns => Some((symbol, var)),
                _ => None,
            })
            .collect();

        self.emitter.begin_for(parts);
        let (before, known, index) = (self.counts(), self.known.mark(), self.graph.banks.len());
        self.computed.clear();
        self.banks.depth += 1;
        self.leavable(TargetKind::Loop, |lowerer| {
            let label = lowerer.targets[lowerer.targets.len() - 1].label;
            lowerer.graph.banks.push(Bank::new(label));
            // Unlike a loop at R-time, a turn still knows the variables that no turn assigns.
            lowerer.known.rewind(known);
            assigned.iter().for_each(|(_, var)| lowerer.known.remove(*var));
            lowerer.emitter.begin_turn(parts);
            lowerer.emitter.ops([Op::Turn(index as u32)], lowerer.span);
            lowerer.turn(&parts.body, &assigned);
            lowerer.emitter.end_turn(parts);
            lowerer.emitter.ops([Op::Loop(before.ops as u32)], lowerer.span);
        });
        self.banks.depth -= 1;
        self.computed.clear();
        self.claim(&before);
    }

    fn turn(&mut self, body: &Statement, assigned: &[(SymbolId, Var)]) {
        let (first_step, first_own) = (self.steps.len(), self.own.len());
        let first_value = self.banks.first_values.len();
        // Each turn has its own `Un`. After the bank, the name means the last turn's.
        let mut units = Vec::new();
        for &(symbol, outer) in assigned {
            if self.emitter.tree[symbol].role == Role::Unit {
                let inner = self.state(&self.name(symbol), Val::Const(0.0));
                self.bindings.insert(symbol, Binding::Var(inner));
                units.push((symbol, outer, inner));
            }
        }
        self.statement(body);
        for (symbol, outer, inner) in units {
            let value = self.get(inner);
            self.set(outer, value);
            self.bindings.insert(symbol, Binding::Var(outer));
        }

        let own = self.own.split_off(first_own);
        if self.sets_own_at_i_time {
            let accesses = graph::accesses_in(&self.steps[first_step..], self.graph.vars.len());
            for (var, slot) in own.into_iter().filter(|(var, _)| accesses[var.index()].exposed) {
                let input = self.new_input();
                self.graph.vars[var.index()].home = Home::Own(Val::Input(input));
                self.banks.first_values.push((slot, input));
            }
        }
        self.keep_first_values(first_value);
    }

    /// Keeps the first values of the latest turns' variables. `DONE` skips the end of a turn, so the end of each turn
    /// round it, and of the instrument, keeps them again.
    pub(super) fn keep_first_values(&mut self, from: usize) {
        for &(slot, input) in &self.banks.first_values[from..] {
            self.emitter.ops([Op::Load(slot), Op::SetInput(input)], self.span);
        }
    }

    fn counts(&self) -> Counts {
        let graph = &self.graph;
        Counts {
            banks: graph.banks.len(),
            ops: self.emitter.code.ops.len(),
            formulas: self.banks.formulas.len(),
            inputs: self.inputs,
            vars: graph.vars.len(),
            tables: graph.tables.len(),
            scans: graph.scans.len(),
            lines: graph.lines.len(),
            counters: graph.counters,
            curves: graph.curves,
        }
    }

    /// Gives the bank all that was made since it began, except what is the same in every turn or is an inner bank's.
    fn claim(&mut self, before: &Counts) {
        let changes = Changes::of(&self.emitter.code.ops[before.ops..]);
        let mut shared: FxHashSet<Input> = FxHashSet::default();
        for (ops, input) in &self.banks.formulas[before.formulas..] {
            let is_constant = |op: &Op| match *op {
                Op::Number(_) | Op::Unary(_) | Op::Binary(_) | Op::Pop => true,
                Op::Input(other) => other.0 < before.inputs || shared.contains(&other),
                Op::Load(Slot::Static(slot::SRATE)) => true,
                Op::Load(slot) => !changes.calls && !changes.slots.contains(&slot),
                Op::Field(..) => !changes.calls && !changes.fields,
                _ => false,
            };
            if ops.iter().all(is_constant) {
                shared.insert(*input);
            }
        }
        let is_own_input = |input: &Input| input.0 >= before.inputs && !shared.contains(input);
        let graph = &self.graph;
        let is_of_note = |var: &Var| {
            let is_its_port = |&(port, held): &(Port, Var)| {
                held == *var && !matches!(port, Port::Control(Val::Input(number)) if is_own_input(&number))
            };
            graph.is_global(*var) || self.age == Some(*var) || graph.ports.iter().any(is_its_port)
        };
        let outer_tables: FxHashSet<Table> = self
            .tables
            .iter()
            .filter(|(slot, _)| !changes.slots.contains(slot))
            .map(|(_, table)| *table)
            .collect();

        let inner = &graph.banks[before.banks + 1..];
        let mut bank = Bank {
            inputs: unclaimed((before.inputs..self.inputs).map(Input), inner, |bank| &bank.inputs),
            vars: unclaimed(numbers(before.vars, &graph.vars).map(Var), inner, |bank| &bank.vars),
            tables: unclaimed(numbers(before.tables, &graph.tables).map(Table), inner, |bank| &bank.tables),
            scans: unclaimed(numbers(before.scans, &graph.scans), inner, |bank| &bank.scans),
            lines: unclaimed(numbers(before.lines, &graph.lines).map(Line), inner, |bank| &bank.lines),
            counters: unclaimed((before.counters..graph.counters).map(Counter), inner, |bank| &bank.counters),
            curves: unclaimed((before.curves..graph.curves).map(Curve), inner, |bank| &bank.curves),
            ..Bank::new(graph.banks[before.banks].label)
        };
        bank.inputs.retain(is_own_input);
        bank.vars.retain(|var| !is_of_note(var));
        bank.tables.retain(|table| !outer_tables.contains(table));
        self.graph.banks[before.banks] = bank;
    }

    /// Comes last, when the graph's steps and the inputs that it keeps are final.
    pub(super) fn finish_banks(&mut self) {
        let (graph, mut sizes) = (&mut self.graph, Vec::new());
        graph::walk(&graph.steps, &mut |step| {
            if let (Some(bank), Action::Loop(_, body)) = (graph.bank_of(&step.action), &step.action) {
                sizes.push((bank, own_size(graph, body)));
            }
        });
        sizes.into_iter().for_each(|(bank, size)| graph.banks[bank].steps = size);
        for bank in &mut graph.banks {
            bank.inputs.retain(|input| graph.inputs.binary_search(input).is_ok());
        }
    }
}

/// The steps at any depth, but for those of banks.
fn own_size(graph: &graph::Graph, steps: &[graph::Step]) -> usize {
    let plain = steps.iter().filter(|step| graph.bank_of(&step.action).is_none());
    plain.map(|step| 1 + step.action.inner().map(|inner| own_size(graph, inner)).sum::<usize>()).sum()
}

fn numbers<T>(first: usize, all: &[T]) -> std::ops::Range<u32> {
    first as u32..all.len() as u32
}

fn unclaimed<T>(all: impl Iterator<Item = T>, banks: &[Bank], list: fn(&Bank) -> &Vec<T>) -> Vec<T>
where
    T: Eq + std::hash::Hash,
{
    let claimed: FxHashSet<&T> = banks.iter().flat_map(list).collect();
    all.filter(|one| !claimed.contains(one)).collect()
}

/// What some I-time code may change.
#[derive(Default)]
struct Changes {
    slots: FxHashSet<Slot>,
    fields: bool,
    /// Whether it calls a function, which may change any number.
    calls: bool,
}

impl Changes {
    fn of(ops: &[Op]) -> Changes {
        let mut changes = Changes::default();
        for op in ops {
            match *op {
                Op::Store(slot) | Op::Address(slot) => _ = changes.slots.insert(slot),
                Op::SetField(_) | Op::FieldAddress(_) | Op::Fields => changes.fields = true,
                Op::Call(_) => changes.calls = true,
                _ => {}
            }
        }
        changes
    }
}

/// Finds the variables that R-time statements name, themselves or through functions.
struct Uses<'a> {
    tree: &'a Tree,
    functions: FxHashSet<u32>,
    /// Each with whether it may be assigned there.
    symbols: Vec<(SymbolId, bool)>,
}

impl Uses<'_> {
    fn statement(&mut self, statement: &Statement) {
        if let StatementKind::For(parts) = &statement.kind {
            self.symbols.push((parts.variable, true));
        }
        statement.exprs().for_each(|expr| self.expr(expr));
        statement.inner().for_each(|inner| self.statement(inner));
    }

    fn expr(&mut self, expr: &Expr) {
        match &expr.kind {
            ExprKind::Load(Place::Symbol(symbol)) => self.symbols.push((*symbol, false)),
            ExprKind::Assign(Place::Symbol(symbol), _) => self.symbols.push((*symbol, true)),
            ExprKind::Call {
                callee: callee @ (Callee::Function(index) | Callee::UserGenerator(index)),
                args,
                ..
            } => {
                let (tree, routine) = (self.tree, &self.tree.routines[*index as usize]);
                let is_variable = |symbol: &SymbolId| tree[*symbol].role != Role::Unit;
                let assigned =
                    args.iter().zip(&routine.formals).filter(|(_, (_, formal))| tree[*formal].assigned);
                let symbols = assigned.filter_map(|(arg, _)| arg.symbol().filter(is_variable));
                self.symbols.extend(symbols.map(|symbol| (symbol, true)));
                // A generator is declared outside any block, so it cannot name its caller's variables.
                if matches!(callee, Callee::Function(_)) && self.functions.insert(*index) {
                    routine.body.iter().for_each(|body| self.statement(body));
                }
            }
            _ => {}
        }
        expr.operands().for_each(|operand| self.expr(operand));
    }
}
