//! The loop that runs bytecode.

use std::sync::atomic::Ordering;

use muvm_compiler::{Code, Op, Slot, Want};
use muvm_source::Span;

use super::error::{stopped, wrong_kind};
use super::numbers::is_within;
use super::{Machine, Surroundings, Value, VmResult, fault};
use crate::format_number;
use crate::limits::{MAX_CALL_DEPTH, MAX_I_TIME_TURNS};

/// Locals, and operands that wait, in all the calls that have not returned.
const MAX_HELD_BY_CALLS: usize = 1 << 22;

/// A place in some code.
#[derive(Clone, Copy)]
struct Position<'a> {
    code: &'a Code,
    next: usize,
}

impl Position<'_> {
    /// Of the operation that is running.
    fn span(self) -> Span {
        self.code.spans[self.next - 1]
    }
}

struct Caller<'a> {
    position: Position<'a>,
    /// The function called, and where its previous frame began.
    frame: Option<(u32, usize)>,
}

impl Machine {
    pub(super) fn execute<'a>(
        &mut self,
        around: &mut Surroundings<'a>,
        code: &'a Code,
        from: &mut usize,
    ) -> VmResult {
        let (mut position, mut callers) = (Position { code, next: *from }, Vec::new());
        let result = self.steps(around, &mut position, &mut callers);
        *from = callers.first().map_or(position.next, |caller| caller.position.next);
        result.map_err(|mut fault| {
            *from -= 1;
            let is_own = |span: &Span| {
                around.sources.file_of(*span).is_some_and(|file| !file.name.starts_with("<built in>"))
            };
            let mut chain: Vec<Span> = callers.iter().rev().map(|caller| caller.position.span()).collect();
            chain.insert(0, fault.span.unwrap_or(position.span()));
            let innermost = chain[0];
            chain.retain(is_own);
            chain.dedup();
            if fault.span.is_some() || !matches!(position.code.ops[position.next - 1], Op::Finish) {
                fault.span = Some(chain.first().copied().unwrap_or(innermost));
            }
            // The nearest calls and the outermost one say enough.
            let shown =
                chain.iter().enumerate().skip(1).filter(|(depth, _)| *depth < 3 || depth + 1 == chain.len());
            if !matches!(position.code.ops[position.next - 1], Op::Finish) {
                fault.related.extend(shown.map(|(_, span)| (*span, "called from here".to_owned())));
            }
            fault
        })
    }

    #[inline]
    pub(super) fn pop(&mut self) -> Value {
        self.stack.pop().unwrap_or(Value::Number(0.0))
    }

    #[inline(always)]
    pub(super) fn pop_number(&mut self) -> VmResult<f64> {
        let Some(&Value::Number(number)) = self.stack.last() else {
            return wrong_kind(&self.pop(), Want::Number, "this");
        };
        // A number needs no dropping, but the compiler would still look.
        std::mem::forget(self.stack.pop());
        Ok(number)
    }

    #[inline(always)]
    fn top_number(&mut self) -> VmResult<&mut f64> {
        match self.stack.last_mut() {
            Some(Value::Number(number)) => Ok(number),
            other => wrong_kind(other.map_or(&Value::Fields, |value| value), Want::Number, "this"),
        }
    }

    #[inline(always)]
    pub(super) fn push_number(&mut self, number: f64) {
        // `push` would build the value in memory and copy it, which stalls the processor.
        self.stack.extend(std::iter::once(number).map(Value::Number));
    }

    #[inline]
    pub(super) fn is_stopped(&self) -> bool {
        self.settings.stop.load(Ordering::Relaxed)
    }

    /// Whether [`Self::turn`] would succeed.
    #[inline]
    pub(super) fn can_turn(&self) -> bool {
        self.turns < MAX_I_TIME_TURNS && !self.is_stopped()
    }

    #[inline]
    pub(super) fn turn(&mut self) -> VmResult {
        self.turns += 1;
        if self.is_stopped() {
            return Err(stopped());
        }
        if self.turns > MAX_I_TIME_TURNS {
            return fault(
                format!("this has gone round over {MAX_I_TIME_TURNS} times, and seems endless"),
                "check the condition that ends it",
            );
        }
        Ok(())
    }

    fn steps<'a>(
        &mut self,
        around: &mut Surroundings<'a>,
        at: &mut Position<'a>,
        callers: &mut Vec<Caller<'a>>,
    ) -> VmResult {
        let program = around.program;
        loop {
            if let Some(Op::Number(_) | Op::Load(_) | Op::Field(..) | Op::Input(_) | Op::Loop(_)) =
                at.code.ops.get(at.next)
            {
                at.next = self.run_on_numbers(program, &at.code.ops, at.next);
            }
            let Some(&op) = at.code.ops.get(at.next) else { break };
            at.next += 1;
            match op {
                Op::Number(number) => self.push_number(number),
                Op::Text(text) => self.stack.push(Value::Text(text)),
                Op::Fields => self.stack.push(Value::Fields),
                Op::Pop => drop(self.pop()),
                Op::Dup => self.stack.extend_from_within(self.stack.len() - 1..),
                Op::Load(Slot::Static(slot)) => self.stack.push(self.memory[slot as usize].clone()),
                Op::Load(slot) => self.stack.push(self.read(&self.memory[self.address(slot)])),
                Op::Store(slot) => {
                    let value = self.pop();
                    self.store(around, self.address(slot), value, at.span())?;
                }
                Op::Address(slot) => self.stack.push(self.reference_to(self.address(slot))),
                Op::Field(n, want) => self.stack.push(self.field(n as usize, want)?),
                Op::Argument(n) if self.calling.instrument.is_some() => {
                    let value = self.pop();
                    self.calling.arguments.push((n, value));
                }
                Op::SetField(n) | Op::Argument(n) if matches!(self.stack.last(), Some(Value::Number(_))) => {
                    let number = self.pop_number()?;
                    if number.is_nan() {
                        self.warn_of_nan(around, n, at.span());
                    }
                    self.set_number(n as usize, number);
                }
                Op::SetField(n) | Op::Argument(n) => {
                    let value = self.pop();
                    self.set_field(n as usize, value);
                }
                Op::FieldAddress(n) => {
                    self.field(n as usize, Want::Number)?;
                    self.stack.push(Value::Field(n as usize));
                }
                Op::Element(want) => {
                    let element = self.pop_element()?;
                    let value = if let Value::Field(n) = element {
                        self.field(n, want)?
                    } else {
                        self.read(&element)
                    };
                    self.stack.push(value);
                }
                Op::SetElement => {
                    let (value, element) = (self.pop(), self.pop_element()?);
                    self.write(around, element, value.clone(), at.span())?;
                    self.stack.push(value);
                }
                Op::ElementAddress => {
                    let element = self.pop_element()?;
                    self.stack.push(element);
                }
                Op::NewArray(name, local, kept) => self.declare_array(&program.names[name], local, kept)?,
                Op::Unary(operator) => {
                    let x = self.top_number()?;
                    *x = operator.apply(*x);
                }
                Op::Binary(operator) => {
                    let (y, x) = (self.pop_number()?, self.top_number()?);
                    *x = operator.apply(*x, y);
                }
                Op::Select => {
                    let (no, yes, condition) = (self.pop_number()?, self.pop_number()?, self.pop_number()?);
                    self.push_number(if condition != 0.0 { yes } else { no });
                }
                Op::Jump(to) => at.next = to as usize,
                Op::JumpUnless(to) => {
                    if self.pop_number()? == 0.0 {
                        at.next = to as usize;
                    }
                }
                Op::Loop(to) => {
                    self.turn()?;
                    at.next = to as usize;
                }
                Op::ForTest(to) => {
                    let (limit, step, next) = (self.pop_number()?, self.pop_number()?, self.pop_number()?);
                    if is_within(next, step, limit) { self.push_number(next) } else { at.next = to as usize }
                }
                Op::Call(index) => {
                    self.turn()?;
                    let function = &program.functions[index as usize];
                    let held = self.memory.len() - program.statics.len() + self.stack.len();
                    if callers.len() >= MAX_CALL_DEPTH || held > MAX_HELD_BY_CALLS {
                        let name = &program.names[function.name];
                        return fault(
                            format!("{name} is called too deep: {} calls have not returned", callers.len()),
                            "check the condition that ends the recursion",
                        );
                    }
                    let base = self.memory.len();
                    self.memory.extend(self.stack.drain(self.stack.len() - function.parameters..));
                    self.memory.resize(base + function.locals.len(), Value::Number(0.0));
                    let previous = std::mem::replace(&mut self.frames[index as usize], base);
                    callers.push(Caller { position: *at, frame: Some((index, previous)) });
                    *at = Position { code: &function.code, next: 0 };
                }
                Op::PlayArguments(instrument @ None, count) => {
                    self.defer(program, instrument, count, at.span())?
                }
                Op::PlayArguments(instrument, count) if self.calling.instrument.is_some() => {
                    self.defer(program, instrument, count, at.span())?
                }
                Op::Play(instrument)
                | Op::PlayNumbers(instrument, ..)
                | Op::PlayArguments(Some(instrument), _) => {
                    if let Op::PlayNumbers(_, first, count) = op {
                        let numbers = &at.code.numbers[first as usize..][..count as usize];
                        numbers.iter().zip(1..).for_each(|(number, n)| self.set_number(n, *number));
                    }
                    self.turn()?;
                    if self.ignores_calls {
                        continue;
                    }
                    self.begin_call(around, instrument, at.span())?;
                    callers.push(Caller { position: *at, frame: None });
                    *at = Position { code: &program.instruments[instrument as usize].code, next: 0 };
                }
                Op::Return | Op::Queue => {
                    let Some(caller) = callers.pop() else { break };
                    *at = caller.position;
                    match caller.frame {
                        Some((index, previous)) => self
                            .memory
                            .truncate(std::mem::replace(&mut self.frames[index as usize], previous)),
                        None => self.queue(around)?,
                    }
                }
                Op::Builtin(builtin, count) => {
                    let args = self.stack.split_off(self.stack.len() - count as usize);
                    // A list of SYNTHs or LOADSOUNDs has no loop in which to notice the stop flag.
                    if self.is_stopped() {
                        return Err(stopped());
                    }
                    let result = self.builtin(around, builtin, &args, at.span())?;
                    self.push_number(result);
                }
                Op::External(index) => self.call_external(around, index)?,
                Op::Print => match self.pop() {
                    Value::Text(text) => around.host.print(&program.names[text]),
                    Value::Number(number) => around.host.print(&(format_number(number) + " ")),
                    other => return wrong_kind(&other, Want::Number, "this"),
                },
                Op::Turn(bank) => self.begin_turn(program, bank)?,
                Op::Input(input) => self.push_number(self.calling.inputs[input.index()]),
                Op::SetInput(input) => self.calling.inputs[input.index()] = self.pop_number()?,
                Op::SetTable(table) => {
                    let array = self.pop();
                    self.calling.tables[table.index()] = Some(self.as_array(&array)?);
                }
                Op::TableLength(table) => {
                    self.push_number(
                        self.calling.tables[table.index()].as_ref().map_or(1, |array| array.len()) as f64,
                    );
                }
                Op::TextNumber => {
                    let number = if let Value::Text(text) = self.pop() {
                        self.text_number(&program.names[text])
                    } else {
                        -1.0
                    };
                    self.push_number(number);
                }
                Op::NumberOrZero => {
                    let number = if let Value::Number(number) = self.pop() { number } else { 0.0 };
                    self.push_number(number);
                }
                Op::OpenSound => self.open_sound(around, at.span())?,
                Op::Prepare(kind, table) => self.prepare_node(around, kind, table, at.span())?,
                Op::FullScale => self.push_number(self.full_scale()),
                Op::Require(message) => {
                    if self.pop_number()? == 0.0 {
                        return Err(program.messages[message as usize].clone().into());
                    }
                }
                Op::WarnIf(message) | Op::WarnIfLength(message) => {
                    let (warning, last) = (&program.messages[message as usize], self.pop_number()?);
                    let is_due = if let Op::WarnIf(_) = op {
                        last != 0.0
                    } else {
                        let length = self.pop_number()?;
                        self.is_wrong_for_mag(length, last)
                    };
                    if is_due && !self.warned.contains(&warning.span.unwrap_or_default()) {
                        let call = callers.last().map_or(at.span(), |caller| caller.position.span());
                        self.warn_once(around, warning.clone().related(call, "first in this note"));
                    }
                }
                Op::BeginPlay(spec) => {
                    self.begin_block(around, &at.code.file_specs[spec as usize], at.span())?;
                    // Live, what was assigned before the block must not wait for the block's first call.
                    if let (Some(block), Some(origin)) = (&mut self.block, self.live_origin) {
                        block.time_writes(origin)?;
                    }
                }
                Op::Finish => self.finish_block(around)?,
                Op::Data(first, count) => {
                    self.data.extend(&at.code.numbers[first as usize..][..count as usize]);
                    self.data_span = Some(at.span());
                }
                Op::EndStatement => self.end_statement(around),
            }
        }
        Ok(())
    }
}
