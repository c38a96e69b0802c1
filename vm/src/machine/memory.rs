//! Variables and P fields, and what assigning to the special ones does.

use muvm_compiler::predefined::{OUTPUTS, Watch, slot};
use muvm_compiler::{BYTE_SIZES, Name, Program, Slot, Want};
use muvm_source::{Diagnostic, Span};

use super::error::wrong_kind;
use super::{Machine, Surroundings, Value, VmResult, fault};
use crate::limits::SAMPLE_RATES;
use crate::number::plain;

impl Machine {
    /// Takes in what has been declared since the last run.
    pub(super) fn make_room(&mut self, program: &Program) {
        let is_first = self.memory.is_empty();
        self.memory.extend(
            program.statics[self.memory.len()..].iter().map(|variable| Value::Number(variable.initial)),
        );
        self.frames.resize(program.functions.len(), 0);
        if is_first {
            self.memory[slot::OUTSPEC as usize] = Value::Text(Name::EMPTY);
            self.set_rate(self.settings.sample_rate.unwrap_or(self.number_in(slot::SRATE)));
        }
    }

    #[inline]
    pub(super) fn address(&self, slot: Slot) -> usize {
        match slot {
            Slot::Static(slot) => slot as usize,
            Slot::Frame { function, offset } => self.frames[function as usize] + offset as usize,
        }
    }

    pub(super) fn number_in(&self, slot: u32) -> f64 {
        if let Value::Number(number) = self.memory[slot as usize] { number } else { 0.0 }
    }

    /// Follows a reference.
    #[inline]
    pub(super) fn read(&self, value: &Value) -> Value {
        match value {
            Value::Variable(address) => self.memory[*address].clone(),
            Value::Field(n) => self.fields.get(*n).cloned().unwrap_or(Value::Number(0.0)),
            Value::Element(array, index) => Value::Number(array.elements.borrow()[*index as usize]),
            other => other.clone(),
        }
    }

    pub(super) fn reference_to(&self, address: usize) -> Value {
        match &self.memory[address] {
            reference @ (Value::Variable(_) | Value::Field(_) | Value::Element(..)) => reference.clone(),
            _ => Value::Variable(address),
        }
    }

    pub(super) fn write(
        &mut self,
        around: &mut Surroundings,
        reference: Value,
        value: Value,
        span: Span,
    ) -> VmResult {
        match (reference, value) {
            (Value::Variable(address), value) => self.store(around, address, value, span)?,
            (Value::Field(n), value) => self.set_field(n, value),
            (Value::Element(array, index), Value::Number(number)) => {
                let index = index as usize;
                self.will_change(around.program, &array, index..index + 1)?;
                array.elements.borrow_mut()[index] = number;
            }
            (_, value) => return wrong_kind(&value, Want::Number, "this"),
        }
        Ok(())
    }

    #[inline]
    pub(super) fn store(
        &mut self,
        around: &mut Surroundings,
        address: usize,
        value: Value,
        span: Span,
    ) -> VmResult {
        match (around.program.statics.get(address), &value) {
            (Some(variable), Value::Number(number)) if variable.watch != Watch::Nothing => {
                self.store_watched(around, address, *number, span)
            }
            (None, _)
                if matches!(
                    self.memory[address],
                    Value::Variable(_) | Value::Field(_) | Value::Element(..)
                ) =>
            {
                self.write(around, self.memory[address].clone(), value, span)
            }
            _ => {
                self.memory[address] = value;
                Ok(())
            }
        }
    }

    fn set_rate(&mut self, rate: f64) {
        self.memory[slot::SRATE as usize] = Value::Number(rate);
        self.memory[slot::MAG as usize] = Value::Number(512.0 / rate);
    }

    fn store_watched(
        &mut self,
        around: &mut Surroundings,
        address: usize,
        number: f64,
        span: Span,
    ) -> VmResult {
        let variable = &around.program.statics[address];
        let name = &around.program.names[variable.name];
        let refuse = |cure: &str| fault(format!("{name} cannot be {}", plain(number)), cure);
        match variable.watch {
            Watch::SampleRate if !SAMPLE_RATES.contains(&number) => {
                return refuse("give a rate from 1000 to 768000 samples a second");
            }
            Watch::SampleRate => {
                let rate = self.settings.sample_rate.unwrap_or(number);
                if self.block.is_some() && rate != self.number_in(slot::SRATE) {
                    return fault(
                        "the sample rate cannot change inside a PLAY block",
                        "set SRATE before PLAY",
                    );
                }
                self.set_rate(rate);
                return Ok(());
            }
            Watch::Channels if !(1.0..=OUTPUTS as f64).contains(&number) || number.fract() != 0.0 => {
                return refuse(&format!("give a whole number of channels from 1 to {OUTPUTS}"));
            }
            Watch::Channels => self.channels_are_set = true,
            Watch::Bits if !BYTE_SIZES.contains(&number) || number.fract() != 0.0 => {
                return refuse("give a whole number of bits from 2 to 64");
            }
            Watch::Obsolete(harmless) if number != harmless => {
                let warning = Diagnostic::warning(format!(
                    "{name} is obsolete: in 1976 it changed the sound, and here it does not"
                ));
                self.warn_once(
                    around,
                    warning.at(span).help("set SRATE for the rate, and scale P1 and P2 for the tempo"),
                );
            }
            Watch::Global(global) if global as usize >= OUTPUTS => {
                self.block.iter_mut().for_each(|block| block.globals.extend([(global, number)]));
            }
            _ => {}
        }
        self.memory[address] = Value::Number(number);
        Ok(())
    }

    #[inline]
    pub(super) fn field(&self, n: usize, want: Want) -> VmResult<Value> {
        match self.fields.get(n).unwrap_or(&Value::Number(0.0)) {
            value if want == Want::Any || value.kind() == want => Ok(value.clone()),
            value => wrong_kind(value, want, &format!("P{n}")),
        }
    }

    /// [`Self::set_field`], but quicker in a PLAY list.
    #[inline]
    pub(super) fn set_number(&mut self, n: usize, number: f64) {
        match (self.fields.get_mut(n), self.calling.instrument) {
            (Some(Value::Number(held)), None) => *held = number,
            _ => self.set_field(n, Value::Number(number)),
        }
    }

    pub(super) fn set_field(&mut self, n: usize, value: Value) {
        let count = self.fields.len();
        if count <= n {
            self.fields.resize(n + 1, Value::Number(0.0));
        }
        if self.calling.instrument.is_some() && self.calling.received.is_empty() {
            self.calling.received.extend_from_slice(&self.fields[..count]);
        }
        self.fields[n] = value;
    }

    /// An oscillator stands still at such a pitch, so the note would be silent with nothing to say why.
    #[cold]
    pub(super) fn warn_of_nan(&mut self, around: &mut Surroundings, n: u32, span: Span) {
        let warning = Diagnostic::warning(format!("this makes P{n} not a number")).at(span);
        self.warn_once(around, warning.help("look for 0/0, or the root or logarithm of a negative number"));
    }

    pub(super) fn full_scale(&self) -> f64 {
        self.full_scale_with(self.block.as_ref().and_then(|block| block.bits))
    }

    /// `bits` are those that a PLAY statement gave, if it gave any.
    pub(super) fn full_scale_with(&self, bits: Option<f64>) -> f64 {
        let bits = bits.unwrap_or(self.number_in(slot::BITS));
        (1u64 << (bits as u32 - 1)) as f64
    }
}
