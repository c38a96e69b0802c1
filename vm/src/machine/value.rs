//! What the stack and the variables hold.

use std::cell::{Cell, RefCell};
use std::ops::{Deref, DerefMut, Range};
use std::rc::Rc;
use std::sync::Arc;

use muvm_compiler::{Name, Want};
use muvm_source::Diagnostic;

use crate::array::{Budget, Claim, ConstantArray, Contents, Snapshot};

/// What an array takes besides its elements, in numbers.
pub const ARRAY_OVERHEAD: usize = 20;

#[derive(Clone, Debug)]
pub enum Value {
    Number(f64),
    Text(Name),
    Array(Rc<Array>),
    /// `P_ARRAY`.
    Fields,
    // The rest are parameters that were passed by reference.
    Variable(usize),
    Field(usize),
    Element(Rc<Array>, u32),
}

impl Value {
    pub fn kind(&self) -> Want {
        match self {
            Value::Text(_) => Want::Text,
            Value::Array(_) | Value::Fields => Want::Array,
            _ => Want::Number,
        }
    }
}

/// An array's numbers. Notes share them, and they are copied only if the array then changes.
#[derive(Debug)]
pub enum Elements {
    Owned(Vec<f64>, Claim),
    Frozen(Arc<Snapshot>),
}

impl Deref for Elements {
    type Target = [f64];

    #[inline]
    fn deref(&self) -> &[f64] {
        match self {
            Elements::Owned(elements, _) => elements,
            Elements::Frozen(snapshot) => &snapshot.elements,
        }
    }
}

impl DerefMut for Elements {
    #[inline]
    fn deref_mut(&mut self) -> &mut [f64] {
        match self {
            Elements::Owned(elements, _) => elements,
            Elements::Frozen(_) => unreachable!("an array is thawed before each write"),
        }
    }
}

#[derive(Debug)]
pub struct Array {
    pub id: u64,
    pub name: Arc<str>,
    /// Declared in an instrument or a function.
    pub local: bool,
    pub elements: RefCell<Elements>,
    /// The score that has its present contents, and their index there.
    pub snapshot: Cell<Option<(u64, u32)>>,
    /// Whether anything has ever written to it.
    pub is_filled: Cell<bool>,
    /// What has been written since the last call.
    pub changed: RefCell<Vec<Range<usize>>>,
}

impl Array {
    pub fn constant(ConstantArray(snapshot): ConstantArray) -> Array {
        let (id, name) = (snapshot.array, snapshot.name.clone());
        let elements = RefCell::new(Elements::Frozen(snapshot));
        let (snapshot, changed) = Default::default();
        Array { id, name, local: true, elements, snapshot, is_filled: Cell::new(true), changed }
    }

    pub fn len(&self) -> usize {
        self.elements.borrow().len()
    }

    /// Gives its present contents, with no copying.
    pub fn freeze(&self) -> Arc<Snapshot> {
        let snapshot = match self.elements.replace(Elements::Owned(Vec::new(), Claim::default())) {
            Elements::Owned(elements, claim) => {
                Snapshot::new(self.id, self.name.clone(), elements, claim).into()
            }
            Elements::Frozen(snapshot) => snapshot,
        };
        self.elements.replace(Elements::Frozen(Arc::clone(&snapshot)));
        snapshot
    }

    /// Makes it writable. It is copied if some note still has it.
    #[inline]
    pub fn thaw(&self, budget: &Budget) -> Result<(), Diagnostic> {
        if matches!(*self.elements.borrow(), Elements::Owned(..)) { Ok(()) } else { self.unfreeze(budget) }
    }

    fn unfreeze(&self, budget: &Budget) -> Result<(), Diagnostic> {
        let contents = self.freeze().contents.clone();
        self.elements.replace(Elements::Owned(Vec::new(), Claim::default()));
        self.snapshot.set(None);
        self.elements.replace(match Arc::try_unwrap(contents) {
            Ok(only) => Elements::Owned(only.elements, only.claim),
            Err(shared) => match budget.claim(shared.elements.len() + ARRAY_OVERHEAD) {
                Ok(claim) => Elements::Owned(shared.elements.clone(), claim),
                Err(fault) => {
                    self.adopt(shared);
                    return Err(fault);
                }
            },
        });
        Ok(())
    }

    /// Takes contents of its own length that another array may have too, with no copying.
    pub fn adopt(&self, contents: Arc<Contents>) {
        let mut elements = self.elements.borrow_mut();
        if !matches!(&*elements, Elements::Frozen(own) if Arc::ptr_eq(&own.contents, &contents)) {
            self.snapshot.set(None);
            *elements =
                Elements::Frozen(Snapshot { array: self.id, name: self.name.clone(), contents }.into());
        }
    }
}
