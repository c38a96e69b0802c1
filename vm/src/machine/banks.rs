//! Sets aside what I-time code keeps for each turn of a note's banks.

use std::rc::Rc;

use muvm_compiler::graph::Bank;
use muvm_compiler::limits::MAX_BANK_STEPS;

use super::error::{VmResult, fault};
use super::value::Array;

/// The note's inputs and tables. Each turn adds its own at the end, as `Graph::written_out` numbers them.
type Kept<'a> = (&'a mut Vec<f64>, &'a mut Vec<Option<Rc<Array>>>);

#[derive(Default)]
pub struct Turns {
    /// The bank of each turn so far.
    pub order: Vec<u32>,
    /// For each bank, where the inputs and the tables of its latest turn belong, until they have been moved there.
    pending: Vec<Option<(usize, usize)>>,
    steps: usize,
}

impl Turns {
    #[inline]
    pub fn clear(&mut self) {
        self.order.clear();
        self.pending.clear();
        self.steps = 0;
    }

    /// A turn can be left from anywhere, so its values are moved only when the next begins or the note is queued.
    pub fn begin(&mut self, banks: &[Bank], index: usize, (inputs, tables): Kept) -> VmResult {
        let bank = &banks[index];
        self.steps += bank.steps.max(1);
        if self.steps > MAX_BANK_STEPS {
            return fault(
                format!(
                    "this note's banks have too many turns: {} of them fill the room for {MAX_BANK_STEPS} steps",
                    self.order.len()
                ),
                "check the loop's limit and step, or share the turns among several notes",
            );
        }
        self.pending.resize(banks.len(), None);
        if let Some(places) = self.pending[index].replace((inputs.len(), tables.len())) {
            set_aside(bank, places, (inputs, tables));
        }
        inputs.resize(inputs.len() + bank.inputs.len(), 0.0);
        tables.resize(tables.len() + bank.tables.len(), None);
        self.order.push(index as u32);
        Ok(())
    }

    pub fn finish(&mut self, banks: &[Bank], (inputs, tables): Kept) {
        for (bank, places) in banks.iter().zip(self.pending.drain(..)) {
            places.into_iter().for_each(|places| set_aside(bank, places, (inputs, tables)));
        }
    }
}

/// Leaves zeros and no tables behind, so that the next turn starts as a note does.
fn set_aside(bank: &Bank, (first_input, first_table): (usize, usize), (inputs, tables): Kept) {
    bank.inputs.iter().zip(first_input..).for_each(|(input, place)| inputs.swap(input.index(), place));
    bank.tables.iter().zip(first_table..).for_each(|(table, place)| tables.swap(table.index(), place));
}
