//! What notes share although each asks for it anew: the samples of sound files, and nodes that are costly to make.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Weak};
use std::time::SystemTime;

use muvm_source::Diagnostic;
use rustc_hash::FxHashMap;

use crate::array::{Budget, Claim, Contents};
use crate::limits::MAX_NUMBERS;
use crate::node::PreparedNode;

/// One channel of a file as it is now. A file that is written again gets another key.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct SoundKey {
    path: PathBuf,
    channel: u64,
    version: Option<(u64, Option<SystemTime>)>,
}

impl SoundKey {
    pub fn new(path: &Path, channel: f64) -> SoundKey {
        let version = path.metadata().ok().map(|found| (found.len(), found.modified().ok()));
        SoundKey { path: path.to_owned(), channel: channel.to_bits(), version }
    }
}

/// A whole channel at its own rate.
#[derive(Clone)]
pub struct Recording {
    pub samples: Arc<Contents>,
    pub rate: f64,
}

/// A node's type, the bits of its numbers and of the sample rate, and the address of its material.
pub type NodeKey = (&'static str, Vec<u64>, usize);

#[derive(Default)]
pub struct Cache {
    pub recordings: FxHashMap<SoundKey, Recording>,
    /// What `LOADSOUND` has put in arrays, by the sample rate's bits and the array's length, with the samples that it
    /// read. This does not keep them, or an array that changed afterwards would have to be copied.
    loaded: FxHashMap<(SoundKey, u64, usize), (Weak<Contents>, usize)>,
    /// Each with its material, whose address cannot be given to another while this is held.
    nodes: FxHashMap<NodeKey, (Arc<PreparedNode>, Option<Weak<Contents>>)>,
}

impl Cache {
    pub fn loaded(&self, key: &(SoundKey, u64, usize)) -> Option<(Arc<Contents>, usize)> {
        self.loaded.get(key).and_then(|(contents, count)| Some((contents.upgrade()?, *count)))
    }

    pub fn add_loaded(&mut self, key: (SoundKey, u64, usize), contents: &Arc<Contents>, count: usize) {
        if self.loaded.len() == self.loaded.capacity() {
            self.loaded.retain(|_, (contents, _)| contents.strong_count() > 0);
        }
        self.loaded.insert(key, (Arc::downgrade(contents), count));
    }

    pub fn node(&self, key: &NodeKey) -> Option<Arc<PreparedNode>> {
        self.nodes.get(key).map(|(node, _)| node.clone())
    }

    pub fn add_node(&mut self, key: NodeKey, node: &Arc<PreparedNode>, material: Option<&Arc<Contents>>) {
        if self.nodes.len() == self.nodes.capacity() {
            self.nodes
                .retain(|_, (_, material)| material.as_ref().is_none_or(|held| held.strong_count() > 0));
        }
        self.nodes.insert(key, (node.clone(), material.map(Arc::downgrade)));
    }

    /// Drops what no note holds, if so many more numbers would take the budget past its half.
    pub fn make_room(&mut self, budget: &Budget, numbers: usize) {
        if budget.room() < numbers.saturating_add(MAX_NUMBERS / 2) {
            self.nodes.retain(|_, (node, _)| Arc::strong_count(node) > 1);
            self.recordings.retain(|_, recording| Arc::strong_count(&recording.samples) > 1);
        }
    }

    /// `spent` are the numbers that the PLAY block holds besides its claims.
    pub fn claim(&mut self, budget: &Budget, numbers: usize, spent: usize) -> Result<Claim, Diagnostic> {
        self.make_room(budget, numbers);
        budget.check(numbers.saturating_add(spent))?;
        budget.claim(numbers)
    }
}
