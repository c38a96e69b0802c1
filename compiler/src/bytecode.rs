//! I-time code, for a machine with one stack of values.

use muvm_source::Span;
use muvm_ugens::{Binary, Input, NodeType, Table, Unary};

use crate::{Builtin, FileSpec, Name, Want};

/// Where a variable is kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Slot {
    Static(u32),
    /// In the newest call of a function.
    Frame {
        function: u32,
        offset: u32,
    },
}

/// Defines each operation with its name in listings and what it does to the stack.
macro_rules! operations {
    ($($(#[$doc:meta])* $op:ident $(($($operand:ty),*))? $name:literal $effect:literal;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub enum Op {
            $($(#[$doc])* #[doc = concat!("Stack: `", $effect, "`.")] $op $(($($operand),*))?,)*
        }

        impl Op {
            pub fn name(self) -> &'static str {
                match self {
                    $(Op::$op { .. } => $name,)*
                }
            }
        }
    };
}

operations! {
    Number(f64) "push" "→ number";
    Text(Name) "push" "→ string";
    Fields "push P_ARRAY" "→ array";
    Pop "pop" "x →";
    Dup "dup" "x → x x";
    Load(Slot) "load" "→ x";
    Store(Slot) "store" "x →";
    Address(Slot) "address" "→ reference";
    Field(u32, Want) "load" "→ x";
    SetField(u32) "store" "x →";
    FieldAddress(u32) "address" "→ reference";
    Element(Want) "element" "array subscript → x";
    SetElement "set-element" "array subscript x → x";
    ElementAddress "element-address" "array subscript → reference";
    /// The flags say whether the array is local, and whether one of the same size is kept.
    NewArray(Name, bool, bool) "new-array" "size old → array";
    Unary(Unary) "apply" "x → y";
    Binary(Binary) "apply" "x y → z";
    Select "select" "condition yes no → x";
    Jump(u32) "jump" "→";
    JumpUnless(u32) "jump-unless" "condition →";
    /// A jump backwards, which can be interrupted.
    Loop(u32) "loop" "→";
    /// Leaves a FOR loop, and drops `next` too, if it is past the limit.
    ForTest(u32) "for-test" "next step limit → next";
    Call(u32) "call" "arguments → result";
    /// Ends a function, leaving its result.
    Return "return" "result → result";
    Builtin(Builtin, u32) "call" "arguments → result";
    External(u32) "call-external" "arguments → result";
    Print "print" "x →";
    /// Runs an instrument's I-time code.
    Play(u32) "play" "→";
    /// `Play`, after setting fields from the code's numbers: the first, and how many.
    PlayNumbers(u32, u32, u32) "play" "→";
    /// `SetField` for a call in a function or an instrument. While a note's code runs, its own fields are left alone.
    Argument(u32) "argument" "x →";
    /// `Play` after so many `Argument`s. While a note's code runs, the call is put off until its time.
    /// With no instrument, the note calls its own.
    PlayArguments(Option<u32>, u32) "play" "→";
    /// Ends an instrument's I-time code: the note joins the event queue.
    Queue "queue" "→";
    /// Begins a turn of the bank with this index. The inputs and tables of its last turn are set aside.
    Turn(u32) "turn" "→";
    Input(Input) "load" "→ number";
    SetInput(Input) "keep" "number →";
    SetTable(Table) "keep" "array →";
    TableLength(Table) "length" "→ number";
    /// Numbers a string for R-time code. Anything else gives -1.
    TextNumber "text-number" "x → number";
    NumberOrZero "number-or-zero" "x → number";
    OpenSound "open-sound" "text-number channel → number";
    /// Makes a node, or finds one that an earlier note made. The table is its material, if that is an array.
    Prepare(&'static NodeType, Table) "prepare" "numbers → frame-size state-length index";
    FullScale "full-scale" "→ number";
    Require(u32) "require" "condition →";
    WarnIf(u32) "warn-if" "condition →";
    /// Warns if `MAG` times the factor does not suit an array of that length.
    WarnIfLength(u32) "warn-if-length" "length factor →";
    BeginPlay(u32) "begin-play" "→";
    Finish "finish" "→";
    /// Offers the code's numbers to the next statement: the first, and how many.
    Data(u32, u32) "data" "→";
    EndStatement "end-statement" "→";
}

#[derive(Debug, Default)]
pub struct Code {
    pub ops: Vec<Op>,
    /// The source of each operation.
    pub spans: Vec<Span>,
    pub numbers: Vec<f64>,
    pub file_specs: Vec<FileSpec>,
}

impl Code {
    pub(crate) fn push(&mut self, op: Op, span: Span) -> usize {
        self.ops.push(op);
        self.spans.push(span);
        self.ops.len() - 1
    }

    pub(crate) fn bytes(&self) -> usize {
        self.ops.len() * size_of::<(Op, Span)>()
            + size_of_val(&self.numbers[..])
            + size_of_val(&self.file_specs[..])
    }

    pub(crate) fn here(&self) -> u32 {
        self.ops.len() as u32
    }

    /// Aims the jump at `from` to the next operation.
    pub(crate) fn land(&mut self, from: usize) {
        let here = self.here();
        if let Op::Jump(to) | Op::JumpUnless(to) | Op::ForTest(to) = &mut self.ops[from] {
            *to = here;
        }
    }

    /// Puts operations that do not jump before all the others.
    pub(crate) fn prepend(&mut self, ops: &[Op], span: Span) {
        for op in &mut self.ops {
            if let Op::Jump(to) | Op::JumpUnless(to) | Op::Loop(to) | Op::ForTest(to) = op {
                *to += ops.len() as u32;
            }
        }
        self.ops.splice(..0, ops.iter().copied());
        self.spans.splice(..0, ops.iter().map(|_| span));
    }

    pub(crate) fn add_numbers(&mut self, numbers: &[f64]) -> (u32, u32) {
        self.numbers.extend(numbers);
        ((self.numbers.len() - numbers.len()) as u32, numbers.len() as u32)
    }
}
