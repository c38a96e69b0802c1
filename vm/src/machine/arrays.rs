//! Making, subscripting and changing arrays.

use std::cell::{Cell, RefCell};
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use muvm_compiler::limits::MAX_FIELDS;
use muvm_compiler::{Program, Want};
use muvm_source::Diagnostic;

use super::error::wrong_kind;
use super::value::{ARRAY_OVERHEAD, Array, Elements};
use super::{Machine, Value, VmResult, fault};
use crate::fault::out_of_bounds;
use crate::limits::MAX_NUMBERS;
use crate::number::plain;

impl Machine {
    /// The numbers that the PLAY block holds besides its arrays.
    pub(super) fn spent(&self) -> usize {
        self.block.as_ref().map_or(0, |block| block.spent)
    }

    pub(super) fn new_array(&mut self, name: &Arc<str>, local: bool, length: usize) -> VmResult<Rc<Array>> {
        let numbers = length.saturating_add(ARRAY_OVERHEAD);
        let claim = self.cache.claim(&self.budget, numbers, self.spent())?;
        self.arrays += 1;
        let elements = RefCell::new(Elements::Owned(vec![0.0; length], claim));
        Ok(Rc::new(Array {
            id: self.arrays,
            name: name.clone(),
            local,
            elements,
            snapshot: Cell::new(None),
            is_filled: Cell::new(true),
            changed: RefCell::default(),
        }))
    }

    /// Puts an array with these elements in a static slot, in place of running its declaration.
    pub fn give_array(&mut self, program: &Program, slot: u32, elements: &[f64]) -> Result<(), Diagnostic> {
        self.make_room(program);
        let name = &program.names[program.statics[slot as usize].name];
        let array = self.new_array(name, false, elements.len()).map_err(|fault| *fault)?;
        array.elements.borrow_mut().copy_from_slice(elements);
        self.memory[slot as usize] = Value::Array(array);
        Ok(())
    }

    pub(super) fn declare_array(&mut self, name: &Arc<str>, local: bool, kept: bool) -> VmResult {
        let (old, size) = (self.pop(), self.pop_number()?);
        if size.is_nan() || size < 1.0 {
            return fault(
                format!("the array {name} cannot have {} elements", plain(size)),
                "give it at least one",
            );
        }
        if size > MAX_NUMBERS as f64 {
            return fault(
                format!("the array {name} cannot have {} elements", plain(size)),
                format!("all the arrays together can hold {MAX_NUMBERS} numbers"),
            );
        }
        let array = match old {
            Value::Array(old) if kept && old.len() == size as usize => old,
            _ => {
                let array = self.new_array(name, local, size as usize)?;
                array.is_filled.set(false);
                array
            }
        };
        self.stack.push(Value::Array(array));
        Ok(())
    }

    /// `P_ARRAY` gives a copy of its numbers.
    pub(super) fn as_array(&mut self, value: &Value) -> VmResult<Rc<Array>> {
        match value {
            Value::Array(array) => Ok(array.clone()),
            Value::Fields => {
                let array = self.new_array(&"P_ARRAY".into(), true, self.fields.len().max(32))?;
                for (element, field) in array.elements.borrow_mut().iter_mut().zip(&self.fields) {
                    *element = if let Value::Number(number) = field { *number } else { 0.0 };
                }
                Ok(array)
            }
            other => wrong_kind(other, Want::Array, "this"),
        }
    }

    /// Pops an array and a subscript, and gives a reference to the element.
    #[inline]
    pub(super) fn pop_element(&mut self) -> VmResult<Value> {
        let (subscript, array) = (self.pop_number()?, self.pop());
        element_of(array, subscript)
    }

    /// Must come before each write, so that notes keep what they saw and shared arrays change on time.
    #[inline]
    pub(super) fn will_change(
        &mut self,
        program: &Program,
        array: &Rc<Array>,
        stretch: Range<usize>,
    ) -> VmResult {
        self.note_change(program, array, stretch);
        Ok(array.thaw(&self.budget)?)
    }

    /// [`Self::will_change`] for an array whose contents will be replaced, and so need not be made writable.
    #[inline]
    pub(super) fn note_change(&mut self, program: &Program, array: &Rc<Array>, stretch: Range<usize>) {
        if let Some(block) = self.block.as_mut().filter(|_| program.writes_arrays && !array.local) {
            block.note_change(array, stretch);
        }
        array.is_filled.set(true);
    }
}

#[inline]
pub(super) fn element_of(array: Value, subscript: f64) -> VmResult<Value> {
    let within = |length: usize| subscript >= 0.0 && subscript < length as f64;
    match array {
        Value::Array(array) if within(array.len()) => Ok(Value::Element(array, subscript as u32)),
        Value::Array(array) => Err(out_of_bounds(&array.name, subscript, array.len()).into()),
        Value::Fields if within(MAX_FIELDS + 1) => Ok(Value::Field(subscript as usize)),
        Value::Fields => Err(out_of_bounds("P_ARRAY", subscript, MAX_FIELDS + 1).into()),
        other => wrong_kind(&other, Want::Array, "this"),
    }
}
