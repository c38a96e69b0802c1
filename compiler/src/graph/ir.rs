//! The steps of a graph, and what they act on.

use std::ops::Range;

use muvm_source::{Diagnostic, Span};
use muvm_ugens::{Binary, Curve, Input, Line, NodeType, Reg, Scan, Table, Unary, Val, Var};

#[derive(Clone, Debug, Default)]
pub struct Graph {
    pub steps: Vec<Step>,
    pub regs: u32,
    /// The inputs that a note keeps, in order.
    pub inputs: Vec<Input>,
    pub vars: Vec<VarInfo>,
    pub tables: Vec<TableInfo>,
    pub scans: Vec<ScanInfo>,
    pub lines: Vec<LineInfo>,
    /// Whole numbers that start at 0, for `Count`, `Random`, `Timer` and `Warn`.
    pub counters: u32,
    pub curves: u32,
    pub messages: Vec<Diagnostic>,
    /// The note's own variables that the processor sets or reads between two runs of these steps.
    pub ports: Vec<(Port, Var)>,
    /// Whether I-time conditions choose among its channels, so that its notes may use few of those that it names.
    pub chooses_channels: bool,
    /// A graph that has any is never run: each note runs [`Graph::written_out`].
    pub banks: Vec<Bank>,
}

/// A loop that turns at I-time. The [`Action::Loop`] with its label holds the steps of one turn, and each turn has its
/// own copy of what is listed here. What belongs to a bank within it is listed there alone.
#[derive(Clone, Debug)]
pub struct Bank {
    pub label: Label,
    /// How many steps a turn adds to a note.
    pub steps: usize,
    pub inputs: Vec<Input>,
    pub vars: Vec<Var>,
    pub tables: Vec<Table>,
    pub scans: Vec<u32>,
    pub lines: Vec<Line>,
    pub counters: Vec<Counter>,
    pub curves: Vec<Curve>,
}

impl Bank {
    pub(crate) fn new(label: Label) -> Bank {
        let (inputs, vars, tables, scans, lines, counters, curves) = Default::default();
        Bank { label, steps: 0, inputs, vars, tables, scans, lines, counters, curves }
    }
}

/// What a variable means to the processor. No pass may assume that such a variable keeps its first value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Port {
    /// Set when a note is released: the samples from its start to its release.
    Release,
    /// Follows the control of this fixed number on the note's channel: a MIDI controller, bend, pressure or a value of the orchestra's.
    Control(Val),
    /// The steps set this once the note has fallen silent for good, so that its voice can be freed.
    Finished,
}

#[derive(Clone, Debug, PartialEq)]
pub struct VarInfo {
    pub name: String,
    pub home: Home,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Home {
    /// In the note, with this fixed first value.
    Own(Val),
    Global(u32),
}

impl Home {
    /// A row of samples that passes between the pieces of a graph that has been cut. They take it for a global.
    pub const ROW: Home = Home::Global(u32::MAX);
}

#[derive(Clone, Debug, PartialEq)]
pub struct TableInfo {
    pub name: String,
    pub written: bool,
    /// Where a generator is first given it, outside the built-in files.
    pub read_by: Option<Span>,
    /// Where a node is made from it at the note's call, and so misses what R-time code writes in it.
    pub taken_by: Option<Span>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ScanInfo {
    pub scan: Scan,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LineInfo {
    pub delay: Val,
    pub table: Option<Table>,
    /// Whether the table is cleared when the note starts.
    pub clear: Val,
    /// If the line holds the state of a node: its type, and its fixed index among the score's nodes.
    /// Such a line is never tapped or fed.
    pub node: Option<(&'static NodeType, Val)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Counter(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Label(pub u32);

/// Work that native code hands back to Rust.
#[derive(Clone, Debug, PartialEq)]
pub enum Effect {
    PrintNumber,
    /// Takes a string's number.
    PrintText,
    /// Fills a line from a sound file. Takes the file's number and the start in seconds.
    Refill(Line),
    /// Takes the numeric and string arguments; the arrays are named here.
    External(u32, Vec<Table>),
    Clear(Table),
    /// The next sample of the node whose state is in the line. Takes its signals, and may read the table.
    Process(Line, Option<Table>),
    /// Lets that node read and write the tables. Takes the number of the stage.
    Frame(Line, Vec<Table>),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Op {
    Unary(Unary, Val),
    Binary(Binary, Val, Val),
    Select(Val, Val, Val),
    /// The product of the first two, plus the third, rounded once.
    MulAdd(Val, Val, Val),
    Get(Var),
    Element(Table, Val),
    /// The index of a scan, and its increment.
    Scan(u32, Val),
    Count(Counter),
    Random(Counter),
    /// See [`muvm_ugens::Ops::follow`].
    Curve(Curve),
    Tap(Line),
    /// See [`muvm_ugens::Ops::past`].
    Past(Line, Val),
    Effect(Effect, Vec<Val>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Step {
    pub action: Action,
    pub span: Span,
}

/// A register can be used only in the list of steps that sets it, and in the lists within that.
#[derive(Clone, Debug, PartialEq)]
pub enum Action {
    Let(Reg, Op),
    Set(Var, Val),
    /// Adds to a global without looking at it.
    Add(Var, Val),
    Store(Table, Val, Val),
    Feed(Line, Val),
    /// See [`muvm_ugens::Ops::restart`].
    Restart(Curve, [Val; 3]),
    If(Val, Vec<Step>, Vec<Step>),
    /// Runs its steps the first time, and again after as many times as they leave in the value.
    Timer(Counter, Vec<Step>, Val),
    Block(Label, Vec<Step>),
    /// Repeats until it is left.
    Loop(Label, Vec<Step>),
    Leave(Label),
    /// The body of a function that calls itself, with the variables and registers that each call has anew.
    Routine {
        label: Label,
        vars: Vec<Var>,
        regs: Range<u32>,
        steps: Vec<Step>,
    },
    /// Runs the enclosing routine again with these variables set, and reads its results.
    Recurse {
        label: Label,
        arguments: Vec<(Var, Val)>,
        results: Vec<(Reg, Var)>,
    },
    /// Notes that a message is due if the value is not 0.
    Warn(Counter, Val, u32),
    /// Stops the piece with a message.
    Fail(u32),
}

impl Op {
    pub fn operands(&self) -> Vec<Val> {
        match *self {
            Op::Unary(_, x) | Op::Element(_, x) | Op::Scan(_, x) | Op::Past(_, x) => vec![x],
            Op::Binary(_, x, y) => vec![x, y],
            Op::Select(x, y, z) | Op::MulAdd(x, y, z) => vec![x, y, z],
            Op::Effect(_, ref args) => args.clone(),
            Op::Get(_) | Op::Count(_) | Op::Random(_) | Op::Curve(_) | Op::Tap(_) => vec![],
        }
    }

    /// Whether it only computes: it changes nothing and cannot fail.
    pub fn is_pure(&self) -> bool {
        matches!(self, Op::Unary(..) | Op::Binary(..) | Op::Select(..) | Op::MulAdd(..) | Op::Get(_))
    }
}

impl Action {
    /// The values that it reads itself, apart from its inner steps.
    pub fn operands(&self) -> Vec<Val> {
        use Action::*;
        match *self {
            Let(_, ref op) => op.operands(),
            Set(_, x) | Add(_, x) | Feed(_, x) | If(x, ..) | Timer(_, _, x) | Warn(_, x, _) => vec![x],
            Store(_, subscript, x) => vec![subscript, x],
            Restart(_, numbers) => numbers.into(),
            Recurse { ref arguments, .. } => arguments.iter().map(|(_, x)| *x).collect(),
            Block(..) | Loop(..) | Leave(_) | Routine { .. } | Fail(_) => vec![],
        }
    }

    pub fn operands_mut(&mut self) -> Vec<&mut Val> {
        use Action::*;
        match self {
            Let(_, Op::Unary(_, x) | Op::Element(_, x) | Op::Scan(_, x) | Op::Past(_, x)) => vec![x],
            Set(_, x) | Add(_, x) | Feed(_, x) | If(x, ..) | Timer(_, _, x) | Warn(_, x, _) => vec![x],
            Let(_, Op::Binary(_, x, y)) | Store(_, x, y) => vec![x, y],
            Let(_, Op::Select(x, y, z) | Op::MulAdd(x, y, z)) => vec![x, y, z],
            Let(_, Op::Effect(_, args)) => args.iter_mut().collect(),
            Restart(_, numbers) => numbers.iter_mut().collect(),
            Recurse { arguments, .. } => arguments.iter_mut().map(|(_, x)| x).collect(),
            Let(_, Op::Get(_) | Op::Count(_) | Op::Random(_) | Op::Curve(_) | Op::Tap(_)) => vec![],
            Block(..) | Loop(..) | Leave(_) | Routine { .. } | Fail(_) => vec![],
        }
    }

    pub fn inner(&self) -> impl Iterator<Item = &Vec<Step>> {
        use Action::*;
        let lists = match self {
            If(_, yes, no) => [Some(yes), Some(no)],
            Timer(_, steps, _) | Block(_, steps) | Loop(_, steps) | Routine { steps, .. } => {
                [Some(steps), None]
            }
            _ => [None, None],
        };
        lists.into_iter().flatten()
    }

    pub fn inner_mut(&mut self) -> impl Iterator<Item = &mut Vec<Step>> {
        use Action::*;
        let lists = match self {
            If(_, yes, no) => [Some(yes), Some(no)],
            Timer(_, steps, _) | Block(_, steps) | Loop(_, steps) | Routine { steps, .. } => {
                [Some(steps), None]
            }
            _ => [None, None],
        };
        lists.into_iter().flatten()
    }
}

/// Visits every step at any depth, each before those within it.
pub fn walk<'a>(steps: &'a [Step], visit: &mut impl FnMut(&'a Step)) {
    for step in steps {
        visit(step);
        step.action.inner().for_each(|inner| walk(inner, visit));
    }
}

pub fn any_step(steps: &[Step], wanted: &impl Fn(&Action) -> bool) -> bool {
    steps.iter().any(|step| wanted(&step.action) || step.action.inner().any(|inner| any_step(inner, wanted)))
}

/// How many times each register is read.
pub fn count_uses(graph: &Graph) -> Vec<u32> {
    let mut uses = vec![0; graph.regs as usize];
    walk(&graph.steps, &mut |step| {
        for operand in step.action.operands() {
            if let Val::Reg(reg) = operand {
                uses[reg.index()] += 1;
            }
        }
    });
    uses
}

impl Graph {
    pub fn new_reg(&mut self) -> Reg {
        self.regs += 1;
        Reg(self.regs - 1)
    }

    /// Each global that it touches, with its variable.
    pub fn globals(&self) -> impl Iterator<Item = (Var, u32)> {
        self.vars.iter().zip(0..).filter_map(|(var, index)| match var.home {
            Home::Global(global) => Some((Var(index), global)),
            Home::Own(_) => None,
        })
    }

    pub fn is_global(&self, var: Var) -> bool {
        matches!(self.vars[var.index()].home, Home::Global(_))
    }
}
