//! A node as a score holds it.

use muvm_ugens::Node;

use crate::array::Claim;

pub(crate) struct PreparedNode {
    pub node: Box<dyn Node>,
    pub state_len: usize,
    /// Its share of the limit on memory.
    pub claims: Vec<Claim>,
}

impl std::fmt::Debug for PreparedNode {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("PreparedNode").field("state_len", &self.state_len).finish_non_exhaustive()
    }
}
