//! An instrument's two kinds of code as text, beside the lines that they came from.

use std::fmt::Write;

use muvm_source::{Sources, Span};
use muvm_ugens::{Binary, Source, Unary, Val, Var};

use crate::graph::{self, Action, Effect, Graph, Home, Step};
use crate::{Code, Op, Program, Slot};

/// Writes lines of code, each run of them under its source line.
struct Page<'a> {
    sources: &'a Sources,
    text: String,
    line: Option<(String, usize)>,
}

impl Page<'_> {
    fn write(&mut self, span: Span, code: &str) {
        if let Some(place) = self.sources.place(span) {
            let same_file = self.line.as_ref().is_some_and(|(file, _)| *file == place.file.name);
            if !same_file || self.line.as_ref().is_none_or(|(_, line)| *line != place.line) {
                if !same_file {
                    let _ = writeln!(self.text, "     ┌ {}", place.file.name);
                }
                let source: String = place
                    .line_text
                    .trim()
                    .chars()
                    .take(160)
                    .map(|c| if c.is_control() { ' ' } else { c })
                    .collect();
                let _ = writeln!(self.text, "{:>4} │ {source}", place.line);
                self.line = Some((place.file.name.clone(), place.line));
            }
        }
        let _ = writeln!(self.text, "     │     {code}");
    }
}

pub fn bytecode(code: &Code, graph: &Graph, program: &Program, sources: &Sources) -> String {
    let mut page = Page { sources, text: String::new(), line: None };
    for (at, (op, span)) in code.ops.iter().zip(&code.spans).enumerate() {
        page.write(*span, format!("{at:>3}  {:<12} {}", op.name(), operand(*op, graph, program)).trim_end());
    }
    page.text
}

fn operand(op: Op, graph: &Graph, program: &Program) -> String {
    let name = |name| program.names[name].to_string();
    match op {
        Op::Number(number) => number.to_string(),
        Op::Text(text) => format!("{:?}", name(text)),
        Op::Load(slot) | Op::Store(slot) | Op::Address(slot) => name(match slot {
            Slot::Static(slot) => program.statics[slot as usize].name,
            Slot::Frame { function, offset } => program.functions[function as usize].locals[offset as usize],
        }),
        Op::Field(n, _) | Op::SetField(n) | Op::FieldAddress(n) | Op::Argument(n) => format!("P{n}"),
        Op::NewArray(array, ..) => name(array),
        Op::Unary(operator) => operator.name().to_owned(),
        Op::Binary(operator) => operator.name().to_owned(),
        Op::Jump(to) | Op::JumpUnless(to) | Op::Loop(to) | Op::ForTest(to) => to.to_string(),
        Op::Call(function) => name(program.functions[function as usize].name),
        Op::PlayArguments(Some(instrument), _) => program.instruments[instrument as usize].name.to_string(),
        Op::Builtin(builtin, _) => builtin.definition().name.to_owned(),
        Op::Prepare(kind, _) => kind.name.to_owned(),
        Op::External(external) => name(program.externals[external as usize].name),
        Op::Input(input) | Op::SetInput(input) => format!("i{}", input.0),
        Op::SetTable(table) | Op::TableLength(table) => graph.tables[table.index()].name.clone(),
        Op::Require(message) | Op::WarnIf(message) | Op::WarnIfLength(message) => {
            format!("({})", program.messages[message as usize].message)
        }
        _ => String::new(),
    }
}

/// In the text, `i0`, `i1`… are what I-time code kept for the note, and `r0`, `r1`… this sample's results.
pub fn steps(graph: &Graph, program: &Program, sources: &Sources) -> String {
    let mut lister = Lister { graph, program, page: Page { sources, text: String::new(), line: None } };
    let accesses = graph::accesses(graph);
    for (var, access) in (0..).map(Var).zip(&accesses).filter(|(_, access)| access.exposed) {
        if let Home::Own(first) = graph.vars[var.index()].home {
            let changes = if access.sets { "carried from sample to sample" } else { "never changed" };
            let line = format!("     │ {} starts at {}, {changes}\n", lister.var(var), value(first));
            lister.page.text.push_str(&line);
        }
    }
    lister.steps(&graph.steps, 0);
    lister.page.text
}

fn value(value: Val) -> String {
    match value {
        Val::Const(number) if number.abs() >= 1e15 => format!("{number:E}"),
        Val::Const(number) => number.to_string(),
        Val::Input(input) => format!("i{}", input.0),
        Val::Reg(reg) => format!("r{}", reg.0),
    }
}

fn values(values: impl IntoIterator<Item = Val>) -> String {
    values.into_iter().map(value).collect::<Vec<_>>().join(", ")
}

struct Lister<'a> {
    graph: &'a Graph,
    program: &'a Program,
    page: Page<'a>,
}

impl Lister<'_> {
    /// Each inlining has its own variables, so a name can stand for several.
    fn var(&self, var: Var) -> String {
        let name = &self.graph.vars[var.index()].name;
        match self.graph.vars[..var.index()].iter().filter(|other| other.name == *name).count() {
            0 => name.clone(),
            earlier => format!("{name}.{}", earlier + 1),
        }
    }

    fn steps(&mut self, steps: &[Step], depth: usize) {
        for step in steps {
            let text = format!("{:1$}{2}", "", 2 * depth.min(30), self.action(&step.action));
            self.page.write(step.span, &text);
            for (index, inner) in step.action.inner().enumerate().filter(|(_, inner)| !inner.is_empty()) {
                if index > 0 {
                    self.page.write(inner[0].span, &format!("{:1$}else", "", 2 * depth.min(30)));
                }
                self.steps(inner, depth + 1);
            }
        }
    }

    fn action(&self, action: &Action) -> String {
        match *action {
            Action::Let(reg, ref op) => format!("r{} ← {}", reg.0, self.op(op)),
            Action::Set(var, x) => format!("{} ← {}", self.var(var), value(x)),
            Action::Add(var, x) => format!("add {} to {}", value(x), self.var(var)),
            Action::Store(table, at, x) => {
                format!("{}[{}] ← {}", self.graph.tables[table.index()].name, value(at), value(x))
            }
            Action::Feed(line, x) => format!("feed {} to line {}", value(x), line.0),
            Action::Restart(curve, [level, factor, _]) => {
                format!("curve {} from {}, times {} a sample", curve.0, value(level), value(factor))
            }
            Action::If(condition, ..) if condition.is_fixed() => {
                format!("if {}, chosen at I-time", value(condition))
            }
            Action::If(condition, ..) => format!("if {}", value(condition)),
            Action::Timer(_, _, wait) => format!("every {} samples", value(wait)),
            Action::Loop(label, _) if self.graph.bank_of(action).is_some() => {
                format!("bank {}, once for each turn at I-time", label.0)
            }
            Action::Block(label, _) => format!("block {}", label.0),
            Action::Loop(label, _) => format!("loop {}", label.0),
            Action::Leave(label) => format!("leave {}", label.0),
            Action::Routine { label, .. } => format!("routine {}", label.0),
            Action::Recurse { label, ref arguments, ref results } => {
                let results = values(results.iter().map(|(reg, _)| Val::Reg(*reg)));
                format!("{results} ← routine {}({})", label.0, values(arguments.iter().map(|(_, x)| *x)))
            }
            Action::Warn(_, x, message) => {
                format!("warn if {} ({})", value(x), self.graph.messages[message as usize].message)
            }
            Action::Fail(message) => format!("fail ({})", self.graph.messages[message as usize].message),
        }
    }

    fn op(&self, op: &graph::Op) -> String {
        use graph::Op;
        let table = |table: muvm_ugens::Table| self.graph.tables[table.index()].name.as_str();
        let node =
            |line: muvm_ugens::Line| self.graph.lines[line.index()].node.map_or("", |(kind, _)| kind.name);
        match *op {
            Op::Unary(Unary::Negate, x) => format!("-{}", value(x)),
            Op::Unary(operator, x) => format!("{}({})", operator.name(), value(x)),
            Op::Binary(operator @ (Binary::Min | Binary::Max | Binary::Mod | Binary::Atan2), x, y) => {
                format!("{}({})", operator.name(), values([x, y]))
            }
            Op::Binary(operator, x, y) => format!("{} {} {}", value(x), operator.name(), value(y)),
            Op::Select(condition, yes, no) => {
                format!("{} if {} else {}", value(yes), value(condition), value(no))
            }
            Op::MulAdd(x, y, z) => format!("{} * {} + {}", value(x), value(y), value(z)),
            Op::Get(var) => self.var(var),
            Op::Element(array, at) => format!("{}[{}]", table(array), value(at)),
            Op::Scan(index, increment) => {
                let scan = self.graph.scans[index as usize].scan;
                let source = match scan.source {
                    Source::Table(array) => table(array),
                    Source::Noise => "noise",
                    Source::Ramp => "ramp",
                };
                let (between, end) = (
                    if scan.interpolate { ", interpolating" } else { "" },
                    if scan.hold { ", once" } else { "" },
                );
                format!("scan {source} by {}{between}{end}", value(increment))
            }
            Op::Count(_) => "samples so far".to_owned(),
            Op::Curve(curve) => format!("curve {}", curve.0),
            Op::Random(_) => "RAND".to_owned(),
            Op::Past(line, back) => format!("line {}, {} samples before the newest", line.0, value(back)),
            Op::Tap(line) => {
                format!("line {}, {} samples ago", line.0, value(self.graph.lines[line.index()].delay))
            }
            Op::Effect(Effect::PrintNumber | Effect::PrintText, ref args) => {
                format!("print {}", values(args.clone()))
            }
            Op::Effect(Effect::Refill(line), _) => format!("read the sound file into line {}", line.0),
            Op::Effect(Effect::Process(line, _), ref args) => {
                format!("{}({})", node(line), values(args.clone()))
            }
            Op::Effect(Effect::Frame(line, ref tables), ref args) => {
                let tables = Vec::from_iter(tables.iter().map(|array| table(*array))).join(", ");
                format!("stage {} of {}, on {tables}", values(args.clone()), node(line))
            }
            Op::Effect(Effect::Clear(array), _) => format!("clear {}", table(array)),
            Op::Effect(Effect::External(index, _), ref args) => {
                format!(
                    "{}({})",
                    self.program.names[self.program.externals[index as usize].name],
                    values(args.clone())
                )
            }
        }
    }
}
