//! Adds operations to the graph, or to the bytecode when their operands are fixed for the note.

use muvm_source::Diagnostic;
use muvm_ugens::{
    Binary, Curve, FrameFunction, Input, Line, NodeHandle, NodeType, Ops, Scan, Table, Unary, Val, Var,
    formulas,
};

use super::Lowerer;
use crate::graph::{self, Action, Counter, Effect, Home, Label, LineInfo, Port, ScanInfo, Step, VarInfo};
use crate::limits::MAX_DELAY;
use crate::predefined::{INPUTS, OUTPUTS, slot};
use crate::{Op, Slot, Want};

/// Samples read from a sound file at a time.
const SOUND_BUFFER: f64 = 1024.0;

fn push_of(value: Val) -> Op {
    match value {
        Val::Input(input) => Op::Input(input),
        Val::Const(number) => Op::Number(number),
        Val::Reg(_) => unreachable!("only fixed values are pushed"),
    }
}

impl Lowerer<'_> {
    pub(super) fn step(&mut self, action: Action) {
        self.steps.push(Step { action, span: self.shown_span() });
    }

    /// The library's lines mean little to someone reading about their own instrument.
    fn shown_span(&self) -> muvm_source::Span {
        let mut chain = std::iter::once(self.span).chain(self.calls.iter().rev().copied());
        chain.find(|span| !self.is_library(*span)).or(self.calls.first().copied()).unwrap_or(self.span)
    }

    pub(super) fn compute(&mut self, op: graph::Op) -> Val {
        let reg = self.graph.new_reg();
        self.step(Action::Let(reg, op));
        Val::Reg(reg)
    }

    pub(super) fn new_input(&mut self) -> Input {
        self.inputs += 1;
        Input(self.inputs - 1)
    }

    /// Keeps the top of the I-time stack for R-time code.
    pub(super) fn keep(&mut self) -> Val {
        let input = self.new_input();
        self.emitter.ops([Op::SetInput(input)], self.span);
        Val::Input(input)
    }

    /// Keeps what these operations give, unless an input holds it already. `Pop` pads the list.
    pub(super) fn keep_once(&mut self, ops: [Op; 3]) -> Val {
        let same = |a: &Op, b: &Op| match (a, b) {
            (Op::Number(a), Op::Number(b)) => a.to_bits() == b.to_bits(),
            _ => a == b,
        };
        let mut recent = self.computed.iter().rev().take(64);
        if let Some((_, input)) = recent.find(|(known, _)| known.iter().zip(&ops).all(|(a, b)| same(a, b))) {
            return Val::Input(*input);
        }
        ops.into_iter().filter(|op| *op != Op::Pop).for_each(|op| self.emitter.ops([op], self.span));
        let value = self.keep();
        self.computed.push((ops, Input(self.inputs - 1)));
        self.banks.formulas.extend(self.computed.last().filter(|_| self.banks.depth > 0));
        value
    }

    pub(super) fn load_once(&mut self, op: Op) -> Val {
        self.keep_once([op, Op::Pop, Op::Pop])
    }

    pub(super) fn new_var(&mut self, name: &str, home: Home) -> Var {
        self.graph.vars.push(VarInfo { name: name.to_owned(), home });
        Var(self.graph.vars.len() as u32 - 1)
    }

    /// A variable that lasts for one call of a function.
    pub(super) fn new_local(&mut self, name: &str, value: Val) -> Var {
        let var = self.state(name, Val::Const(0.0));
        self.locals.push(var);
        self.set(var, value);
        var
    }

    pub(super) fn global(&mut self, global: u32) -> Var {
        self.globals.get(&global).copied().unwrap_or_else(|| {
            let name = self.emitter.program.global_name(global).to_owned();
            let var = self.new_var(&name, Home::Global(global));
            self.globals.insert(global, var);
            var
        })
    }

    pub(super) fn new_counter(&mut self) -> Counter {
        self.graph.counters += 1;
        Counter(self.graph.counters - 1)
    }

    pub(super) fn new_label(&mut self) -> Label {
        self.labels += 1;
        Label(self.labels - 1)
    }

    /// Collects steps that may not run, or not to their end, and forgets what they assign.
    pub(super) fn apart(&mut self, lower: impl FnOnce(&mut Self)) -> Vec<Step> {
        let (outer, known) = (std::mem::take(&mut self.steps), self.known.mark());
        lower(self);
        let steps = std::mem::replace(&mut self.steps, outer);
        self.known.rewind(known);
        self.forget_set_in(&steps);
        steps
    }

    pub(super) fn forget_set_in(&mut self, steps: &[Step]) {
        graph::walk(steps, &mut |step| match step.action {
            Action::Set(var, _) => self.known.remove(var),
            Action::Recurse { .. } => self.known.clear(),
            _ => {}
        });
    }

    /// Runs `yes` at each sample on which the condition holds.
    pub(super) fn when(&mut self, condition: Val, yes: impl FnOnce(&mut Self)) {
        if condition != Val::Const(0.0) {
            let yes = self.apart(yes);
            self.step(Action::If(condition, yes, Vec::new()));
        }
    }

    /// `body` gives how many samples to wait.
    pub(super) fn timer(&mut self, body: impl FnOnce(&mut Self) -> Val) {
        let (counter, mut wait) = (self.new_counter(), Val::Const(1.0));
        let steps = self.apart(|lowerer| wait = body(lowerer));
        self.step(Action::Timer(counter, steps, wait));
    }

    pub(super) fn graph_message(&mut self, message: Diagnostic) -> u32 {
        self.graph.messages.push(self.placed(message));
        self.graph.messages.len() as u32 - 1
    }

    fn check_at_i_time(&mut self, condition: Val, message: Diagnostic, op: fn(u32) -> Op) {
        let message = self.placed(message);
        let message = self.emitter.program.add_message(message);
        self.emitter.ops([push_of(condition), op(message)], self.span);
    }
}

impl Ops for Lowerer<'_> {
    fn unary(&mut self, operator: Unary, x: Val) -> Val {
        match x {
            Val::Const(x) => Val::Const(operator.apply(x)),
            Val::Input(_) => self.keep_once([push_of(x), Op::Unary(operator), Op::Pop]),
            Val::Reg(_) => formulas::unary(self, operator, x)
                .unwrap_or_else(|| self.compute(graph::Op::Unary(operator, x))),
        }
    }

    fn binary(&mut self, operator: Binary, x: Val, y: Val) -> Val {
        match (operator, x, y) {
            (_, Val::Const(x), Val::Const(y)) => Val::Const(operator.apply(x, y)),
            (Binary::Multiply, Val::Const(1.0), other)
            | (Binary::Multiply | Binary::Divide, other, Val::Const(1.0)) => other,
            _ if x.is_fixed() && y.is_fixed() => {
                self.keep_once([push_of(x), push_of(y), Op::Binary(operator)])
            }
            (Binary::Power, ..) => {
                formulas::power(self, x, y, |lowerer, x| lowerer.compute(graph::Op::Binary(operator, x, y)))
            }
            // This gives the same bits for less work.
            (Binary::Divide, _, Val::Const(y))
                if y.is_normal() && y.recip().is_normal() && y.to_bits() << 12 == 0 =>
            {
                self.mul(x, Val::Const(y.recip()))
            }
            _ => self.compute(graph::Op::Binary(operator, x, y)),
        }
    }

    fn select(&mut self, condition: Val, yes: Val, no: Val) -> Val {
        match condition {
            Val::Const(condition) if condition != 0.0 => yes,
            Val::Const(_) => no,
            _ if [condition, yes, no].iter().all(|value| value.is_fixed()) => {
                self.emitter.ops([push_of(condition), push_of(yes), push_of(no), Op::Select], self.span);
                self.keep()
            }
            _ => self.compute(graph::Op::Select(condition, yes, no)),
        }
    }

    fn mul_add(&mut self, x: Val, y: Val, z: Val) -> Val {
        if x.is_fixed() && y.is_fixed() || [x, y].contains(&Val::Const(1.0)) {
            return self.add_scaled(z, x, y);
        }
        self.compute(graph::Op::MulAdd(x, y, z))
    }

    fn sample_rate(&mut self) -> Val {
        self.load_once(Op::Load(Slot::Static(slot::SRATE)))
    }

    fn duration(&mut self) -> Val {
        self.fits_length = true;
        self.load_once(Op::Field(2, Want::Number))
    }

    fn if_held(&mut self, written: Val, seconds: Val, body: &mut dyn FnMut(&mut dyn Ops, Val) -> Val) -> Val {
        self.branch_if_held(written, seconds, body)
    }

    fn since_release(&mut self) -> Val {
        let (age, release) = (self.age(), self.port(Port::Release));
        let release = self.get(release);
        self.sub(age, release)
    }

    fn control(&mut self, number: Val) -> Val {
        let var = self.port(Port::Control(number));
        self.get(var)
    }

    fn is_built_in(&self) -> bool {
        self.is_library(self.span)
    }

    fn turn_off(&mut self) {
        let var = self.port(Port::Finished);
        self.set(var, Val::Const(1.0));
    }

    fn state(&mut self, name: &str, initial: Val) -> Var {
        self.new_var(name, Home::Own(initial))
    }

    fn get(&mut self, var: Var) -> Val {
        if let Some(value) = self.known.get(var) {
            return value;
        }
        let value = self.compute(graph::Op::Get(var));
        if !self.graph.is_global(var) {
            self.known.insert(var, value);
        }
        value
    }

    fn set(&mut self, var: Var, value: Val) {
        self.step(Action::Set(var, value));
        if !self.graph.is_global(var) {
            self.known.insert(var, value);
        }
    }

    fn count(&mut self) -> Val {
        let counter = self.new_counter();
        self.compute(graph::Op::Count(counter))
    }

    fn now_and_then(&mut self, body: &mut dyn FnMut(&mut dyn Ops) -> Val) {
        self.timer(|lowerer| body(lowerer));
    }

    fn curve(&mut self) -> Curve {
        self.graph.curves += 1;
        Curve(self.graph.curves - 1)
    }

    fn restart(&mut self, curve: Curve, numbers: [Val; 3]) {
        self.step(Action::Restart(curve, numbers));
    }

    fn follow(&mut self, curve: Curve) -> Val {
        self.compute(graph::Op::Curve(curve))
    }

    fn length(&mut self, table: Table) -> Val {
        self.load_once(Op::TableLength(table))
    }

    fn element(&mut self, table: Table, subscript: Val) -> Val {
        self.compute(graph::Op::Element(table, subscript))
    }

    fn scan(&mut self, scan: Scan) -> Val {
        self.graph.scans.push(ScanInfo { scan, span: self.shown_span() });
        self.compute(graph::Op::Scan(self.graph.scans.len() as u32 - 1, scan.increment))
    }

    fn line(&mut self, delay: Val, table: Option<Table>) -> Line {
        let mut clear = Val::Const(0.0);
        if let Some(table) = table {
            self.graph.tables[table.index()].written = true;
            clear = self.load_once(Op::Load(Slot::Static(slot::REVINIT)));
        } else {
            let fits = self.binary(Binary::LessOrEqual, delay, Val::Const(MAX_DELAY as f64));
            self.require(
                fits,
                &format!("a delay can be at most {MAX_DELAY} samples"),
                "check the delay's units",
            );
        }
        self.graph.lines.push(LineInfo { delay, table, clear, node: None });
        Line(self.graph.lines.len() as u32 - 1)
    }

    fn tap(&mut self, line: Line) -> Val {
        self.compute(graph::Op::Tap(line))
    }

    fn past(&mut self, line: Line, back: Val) -> Val {
        self.compute(graph::Op::Past(line, back))
    }

    fn feed(&mut self, line: Line, value: Val) {
        self.step(Action::Feed(line, value));
    }

    fn node(&mut self, kind: &'static NodeType, array: Option<Table>, numbers: &[Val]) -> NodeHandle {
        if let Some(table) = array {
            self.graph.tables[table.index()].taken_by = Some(self.shown_span());
        }
        numbers.iter().for_each(|number| self.emitter.ops([push_of(*number)], self.span));
        self.emitter.ops([Op::Prepare(kind, array.unwrap_or(Table(0)))], self.span);
        let (index, delay, frame_size) = (self.keep(), self.keep(), self.keep());
        self.graph.lines.push(LineInfo {
            delay,
            table: None,
            clear: Val::Const(0.0),
            node: Some((kind, index)),
        });
        NodeHandle { line: Line(self.graph.lines.len() as u32 - 1), frame_size }
    }

    fn process(&mut self, node: NodeHandle, array: Option<Table>, signals: &[Val]) -> Val {
        self.compute(graph::Op::Effect(Effect::Process(node.line, array), signals.to_vec()))
    }

    fn exchange(&mut self, node: NodeHandle, arrays: &[Table], stage: usize) {
        arrays.iter().for_each(|table| self.graph.tables[table.index()].written = true);
        self.compute(graph::Op::Effect(
            Effect::Frame(node.line, arrays.to_vec()),
            vec![Val::Const(stage as f64)],
        ));
    }

    fn arrays_for(&mut self, function: FrameFunction, length: Val) -> Vec<Table> {
        self.make_frame_arrays(function, length)
    }

    fn call_function(&mut self, function: FrameFunction) {
        let (index, passed) = self.frame_functions[function.index()].clone();
        self.inline_with(index, &passed);
    }

    fn sound_file(&mut self, name: Val, channel: Val, start_seconds: Val) -> Val {
        let sound = self.binary(Binary::GreaterOrEqual, start_seconds, Val::Const(0.0));
        self.require(sound, "SOUNDIN's start is negative", "give it as 0 or more seconds into the file");
        self.emitter.ops([push_of(name), push_of(channel), Op::OpenSound], self.span);
        let (file, line) = (self.keep(), self.line(Val::Const(SOUND_BUFFER), None));
        self.timer(|lowerer| {
            lowerer.compute(graph::Op::Effect(Effect::Refill(line), vec![file, start_seconds]));
            Val::Const(SOUND_BUFFER)
        });
        let (sample, full_scale) = (self.tap(line), self.load_once(Op::FullScale));
        self.feed(line, Val::Const(0.0));
        self.mul(sample, full_scale)
    }

    fn add_to_output(&mut self, channel: usize, value: Val) {
        let output = self.global(channel as u32);
        self.step(Action::Add(output, value));
    }

    fn add_to_channel(&mut self, channel: Val, value: Val) {
        self.on_channel(channel, ("output", 0..OUTPUTS), |lowerer, output| {
            lowerer.step(Action::Add(output, value))
        });
    }

    fn add_to_channels(&mut self, count: Val, share: &mut dyn FnMut(&mut dyn Ops, Val) -> Val) {
        self.graph.chooses_channels = true;
        for index in 0..OUTPUTS {
            let channel = Val::Const(index as f64 + 1.0);
            let exists = self.binary(Binary::LessOrEqual, channel, count);
            self.when(exists, |lowerer| {
                let value = share(lowerer, channel);
                lowerer.add_to_output(index, value);
            });
        }
    }

    fn channel_count(&mut self) -> Val {
        self.load_once(Op::Load(Slot::Static(slot::NCHNS)))
    }

    fn audio_input(&mut self, channel: Val) -> Val {
        let result = self.new_local("input", Val::Const(0.0));
        self.on_channel(channel, ("input", INPUTS), |lowerer, input| {
            let value = lowerer.get(input);
            lowerer.set(result, value);
        });
        self.get(result)
    }

    fn require(&mut self, condition: Val, fault: &str, cure: &str) {
        if condition.is_fixed() && !matches!(condition, Val::Const(holds) if holds != 0.0) {
            self.check_at_i_time(condition, Diagnostic::error(fault).help(cure), Op::Require);
        }
    }

    fn warn_if(&mut self, condition: Val, fault: &str, cure: &str) {
        let message = Diagnostic::warning(fault).help(cure);
        match condition {
            Val::Const(0.0) => {}
            Val::Reg(_) => {
                let (counter, message) = (self.new_counter(), self.graph_message(message));
                self.step(Action::Warn(counter, condition, message));
            }
            _ => self.check_at_i_time(condition, message, Op::WarnIf),
        }
    }
}
