//! What Cranelift's IR cannot say of wide vectors. It stands there as calls.

use cranelift_codegen::ir::{ExternalName, FuncRef, Function};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Intrinsic {
    /// Takes a number for each of the first lanes. The others may hold anything.
    Pack,
    /// Takes an address for each two lanes.
    LoadPairs,
    /// Takes two vectors, and interleaves their even lanes.
    Evens,
    Odds,
    /// Takes two vectors and a constant power of two. Moves the second's lanes up so far, with the first's following.
    Slide,
    /// Takes an address and the lanes: a bit for each of eight, or a mask for four. The others are 0, and not read.
    LoadSome,
    /// The same, with the vector last.
    StoreSome,
    /// Adds a vector's upper half to its lower, until one number is left.
    Total,
    /// Takes a vector, and for each lane the number of the lane to copy. Only that number's low bits count.
    Permute,
    /// For eight lanes only: the same from the sixteen lanes of two vectors.
    PermuteTwo,
}

impl Intrinsic {
    pub fn name(self) -> ExternalName {
        ExternalName::testcase(format!("{self:?}"))
    }

    pub(super) fn of(function: &Function, callee: FuncRef) -> Option<Intrinsic> {
        use Intrinsic::*;
        let name = &function.dfg.ext_funcs[callee].name;
        [LoadPairs, Evens, Odds, Pack, Slide, LoadSome, StoreSome, Total, Permute, PermuteTwo]
            .into_iter()
            .find(|one| one.name() == *name)
    }
}
