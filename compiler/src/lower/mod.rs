//! Splits an instrument by rate. One pass through its text writes the I-time bytecode and the R-time graph side
//! by side, with every function and generator inlined.

mod banks;
mod builder;
mod builtins;
mod calls;
mod channels;
mod control;
mod expressions;
mod increments;
mod known;
mod nodes;
mod ports;
mod rates;
mod recursion;
mod shared_state;
mod statements;

use std::sync::Arc;

use muvm_source::{Diagnostic, Span};
use muvm_ugens::{Input, Table, Val, Var};
use rustc_hash::FxHashMap;

use self::known::Known;
use crate::emit::{Emitter, Moved};
use crate::graph::{self, Graph, Home, Label, Port, Step};
use crate::limits::{MAX_ERRORS, MAX_INLINED, MAX_NESTING, MAX_STATEMENT_DEPTH};
use crate::predefined::Watch;
use crate::tree::{Statement, SymbolId, Traits, Tree};
use crate::{Code, Instrument, Op, Program, Slot};

/// What a name stands for in R-time code. A name with no binding is an I-time variable.
#[derive(Clone, Copy, Debug)]
enum Binding {
    Var(Var),
    Value(Val),
    Element(Table, Val),
    /// A parameter that stands for this I-time variable or P field, with the value that the call gave it.
    Plain(Option<SymbolId>, Val),
}

/// Where `DONE`, `EXIT` or `RETURN` goes in the graph.
struct Target {
    kind: TargetKind,
    label: Label,
    used: bool,
    /// The same place in the bytecode.
    exit: usize,
}

#[derive(Clone, Copy, PartialEq)]
enum TargetKind {
    Loop,
    Block,
    Body(Var),
}

/// A recursive function whose body is being lowered.
struct Recursion {
    function: u32,
    label: Label,
    result: Var,
    /// Each parameter's variable, or the slot of its array or string.
    parameters: Vec<Result<Var, Slot>>,
}

struct Lowerer<'a> {
    emitter: Emitter<'a>,
    graph: Graph,
    /// The list of steps being written.
    steps: Vec<Step>,
    inputs: u32,
    labels: u32,
    span: Span,
    /// Whether an R-time condition, loop or function call makes everything here run at each sample.
    controlled: bool,
    in_function: bool,
    bindings: FxHashMap<SymbolId, Binding>,
    tables: FxHashMap<Slot, Table>,
    globals: FxHashMap<u32, Var>,
    /// Each `Un` that has a binding, the innermost generator's last.
    units: Vec<SymbolId>,
    known: Known,
    /// Inputs that still hold what these operations would give.
    computed: Vec<([Op; 3], Input)>,
    /// The note's `/` variables, where I-time code may give them a first value.
    own: Vec<(Var, Slot)>,
    sets_own_at_i_time: bool,
    /// The samples since the note began, once `RELEASED` has needed them.
    age: Option<Var>,
    /// Whether an envelope shrinks to fit P2.
    fits_length: bool,
    /// Variables of inlined functions, which a recursive call must save.
    locals: Vec<Var>,
    targets: Vec<Target>,
    recursions: Vec<Recursion>,
    banks: banks::Banks,
    /// The functions that generators have been given, each with the arguments that go to it.
    frame_functions: Vec<(u32, Vec<calls::Passed>)>,
    /// The head of the innermost loop that turns at R-time, apart from the library's.
    r_time_loop: Option<Span>,
    /// The calls that led here.
    calls: Vec<Span>,
    work: usize,
    depth: usize,
    has_run_away: bool,
    faults: Vec<Diagnostic>,
}

/// Also gives how many parts it has once inlined.
pub fn instrument(
    tree: &Tree,
    program: &mut Program,
    name: Arc<str>,
    body: &Statement,
) -> (Instrument, usize, Vec<Diagnostic>) {
    let mut code = Code::default();
    let mut lowerer = Lowerer {
        emitter: Emitter::new(tree, program, &mut code),
        graph: Graph::default(),
        steps: Vec::new(),
        inputs: 0,
        labels: 0,
        span: body.span,
        controlled: false,
        in_function: false,
        bindings: FxHashMap::default(),
        tables: FxHashMap::default(),
        globals: FxHashMap::default(),
        units: Vec::new(),
        known: Known::default(),
        computed: Vec::new(),
        own: Vec::new(),
        sets_own_at_i_time: body.traits.has(Traits::I_ONLY),
        age: None,
        fits_length: false,
        locals: Vec::new(),
        targets: Vec::new(),
        recursions: Vec::new(),
        banks: Default::default(),
        frame_functions: Vec::new(),
        r_time_loop: None,
        calls: Vec::new(),
        work: 0,
        depth: 0,
        has_run_away: false,
        faults: Vec::new(),
    };
    lowerer.statement(body);
    lowerer.finish(Span::new(body.span.end.saturating_sub(3), body.span.end));
    let (span, is_built_in) = (body.span, lowerer.is_library(body.span));
    let needs_length = match body.traits.has(Traits::LENGTH) {
        // A built-in voice that reads `RELEASED` is written to be held, whatever else it does with P2.
        true => !is_built_in || lowerer.age.is_none(),
        false => lowerer.fits_length && lowerer.known_port(Port::Release).is_none(),
    };
    let Lowerer { graph, inputs, work, faults, .. } = lowerer;
    let (rank, inputs) = (program.instruments.len() as u32, inputs as usize);
    (Instrument { name, span, is_built_in, rank, needs_length, code, inputs, graph }, work, faults)
}

impl Lowerer<'_> {
    fn finish(&mut self, end: Span) {
        self.span = end;
        if self.has_run_away {
            self.graph = Graph::default();
            return;
        }
        self.finish_ports();
        self.graph.steps = std::mem::take(&mut self.steps);
        graph::find_sums(&mut self.graph);
        graph::prune(&mut self.graph);
        let accesses = graph::accesses(&self.graph);
        for (var, slot) in std::mem::take(&mut self.own) {
            if self.sets_own_at_i_time && accesses[var.index()].exposed {
                self.emitter.ops([Op::Load(slot)], end);
                self.graph.vars[var.index()].home = Home::Own(self.keep());
            }
        }
        self.keep_first_values(0);
        self.emitter.ops([Op::Queue], end);

        let mut values = Vec::new();
        graph::walk(&self.graph.steps, &mut |step| values.extend(step.action.operands()));
        values.extend(
            self.graph
                .vars
                .iter()
                .filter_map(|var| if let Home::Own(first) = var.home { Some(first) } else { None }),
        );
        values.extend(self.graph.ports.iter().filter_map(|(port, _)| match port {
            Port::Control(number) => Some(*number),
            Port::Release | Port::Finished => None,
        }));
        values.extend(self.graph.lines.iter().flat_map(|line| [line.delay, line.clear]));
        values.extend(self.graph.lines.iter().filter_map(|line| Some(line.node?.1)));
        values.extend(self.graph.scans.iter().filter_map(|info| match info.scan.start {
            muvm_ugens::Start::At(start) => Some(start),
            muvm_ugens::Start::Carried => None,
        }));
        self.graph.inputs = values
            .iter()
            .filter_map(|value| if let Val::Input(input) = value { Some(*input) } else { None })
            .collect();
        self.graph.inputs.sort_unstable();
        self.graph.inputs.dedup();
        self.finish_banks();
    }

    /// Places a message here, with the calls that led here. A fault in the library is shown where it was called.
    fn placed(&self, message: Diagnostic) -> Diagnostic {
        let chain =
            std::iter::once(message.span.unwrap_or(self.span)).chain(self.calls.iter().rev().copied());
        let mut chain = chain.filter(|span| !self.is_library(*span));
        let message = message.at(chain.next().unwrap_or(self.span));
        chain.take(4).fold(message, |message, call| message.related(call, "called from here"))
    }

    fn is_library(&self, span: Span) -> bool {
        self.emitter.tree.is_library(span)
    }

    fn fault(&mut self, fault: Diagnostic) -> Val {
        // A variable that lacks its `/` is one fault, however often it is assigned.
        let is_same =
            |known: &Diagnostic| !fault.related.is_empty() && known.related.starts_with(&fault.related);
        if !self.has_run_away && self.faults.len() < MAX_ERRORS && !self.faults.iter().any(is_same) {
            self.faults.push(self.placed(fault));
        }
        Val::Const(0.0)
    }

    /// Lowers one piece of the text, unless inlining has run away.
    fn at<T>(&mut self, span: Span, otherwise: T, lower: impl FnOnce(&mut Self) -> T) -> T {
        self.work += 1;
        let is_too_deep = self.depth > MAX_NESTING || self.targets.len() > 2 * MAX_STATEMENT_DEPTH;
        // I-time statements are copied at each inlining too, some ten operations to a part.
        let is_too_large = self.work + self.emitter.code.ops.len() / 10 > MAX_INLINED;
        if (is_too_deep || is_too_large) && !std::mem::replace(&mut self.has_run_away, true) {
            let excess = if is_too_deep {
                "is nested too deep".to_owned()
            } else {
                format!("has over {MAX_INLINED} parts")
            };
            let fault = Diagnostic::error(format!(
                "with its functions and generators inlined, this instrument {excess}"
            ));
            let outermost = self.calls.first().copied().unwrap_or(span);
            self.faults.push(fault.at(outermost).help("nest fewer calls, or use a loop"));
        }
        if self.has_run_away {
            return otherwise;
        }
        let outer = std::mem::replace(&mut self.span, span);
        self.depth += 1;
        let result = lower(self);
        (self.span, self.depth) = (outer, self.depth - 1);
        result
    }

    fn name(&self, symbol: SymbolId) -> Arc<str> {
        self.emitter.program.names[self.emitter.tree[symbol].name].clone()
    }

    /// Gives a name a static slot for this one inlining.
    fn new_slot(&mut self, symbol: SymbolId) -> Slot {
        let slot = Slot::Static(self.emitter.program.add_static(
            self.emitter.tree[symbol].name,
            0.0,
            Watch::Nothing,
        ));
        self.emitter.moved.insert(symbol, Moved::Slot(slot));
        slot
    }
}
