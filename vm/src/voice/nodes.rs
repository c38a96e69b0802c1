//! Runs a voice's nodes, for both engines.

use muvm_ugens::{Arrays, Line, Node, Table};

use super::{Storage, Voice};
use crate::score::{Note, Score};

/// The tables that a step gives a node.
struct Tables<'a> {
    tables: &'a [Table],
    score: &'a Score,
    note: &'a Note,
    storage: &'a [Storage],
    /// The voice's own numbers up to the node's state. Its tables come before all its lines.
    own: &'a mut [f64],
}

impl Arrays for Tables<'_> {
    fn count(&self) -> usize {
        self.tables.len()
    }

    fn length(&self, array: usize) -> usize {
        self.score.snapshot(self.note, self.tables[array]).map_or(0, |snapshot| snapshot.elements.len())
    }

    fn read(&self, array: usize, first: usize, elements: &mut [f64]) {
        let table = self.tables[array];
        match (self.storage[table.index()], self.score.snapshot(self.note, table)) {
            (Storage::Own(own), _) => elements.copy_from_slice(&self.own[own + first..][..elements.len()]),
            (_, None) => {}
            (Storage::Frozen, Some(snapshot)) => {
                elements.copy_from_slice(&snapshot.elements[first..][..elements.len()])
            }
            (Storage::Shared(table), _) => {
                if let Some(shared) = self.score.shared_array(self.note, table) {
                    elements
                        .iter_mut()
                        .zip(first..)
                        .for_each(|(element, index)| *element = shared.get(index));
                }
            }
        }
    }

    fn write(&mut self, array: usize, elements: &[f64]) {
        match self.storage[self.tables[array].index()] {
            Storage::Frozen => unreachable!("a table that is written is never frozen"),
            Storage::Own(first) => self.own[first..][..elements.len()].copy_from_slice(elements),
            Storage::Shared(table) => self
                .score
                .shared_array(self.note, table)
                .into_iter()
                .for_each(|shared| shared.write(0, elements)),
        }
    }
}

impl Voice {
    /// None for a node in an I-time branch that was not taken.
    fn node<'a>(
        &'a mut self,
        line: Line,
        tables: &'a [Table],
    ) -> Option<(&'a dyn Node, &'a mut [f64], Tables<'a>)> {
        let Voice { note, score, state, own, storage, .. } = self;
        let (graph, layout) = (score.graph(note), score.layout(note));
        let index = layout.fixed_value(graph.lines[line.index()].node?.1, score.inputs(note));
        let length = state[layout.line_length(line)] as usize;
        let prepared = score.nodes.get(index as usize).filter(|prepared| prepared.state_len == length)?;
        let Storage::Own(first) = storage[graph.tables.len() + line.index()] else { return None };
        let (own, rest) = own.split_at_mut(first);
        Some((&*prepared.node, &mut rest[..length], Tables { tables, score, note, storage, own }))
    }

    /// Runs `Effect::Process` for as many samples as the output holds. Each signal has that many.
    pub fn process(&mut self, line: Line, table: Option<Table>, signals: &[&[f64]], output: &mut [f64]) {
        match self.node(line, table.as_slice()) {
            Some((node, state, tables)) => node.process(state, signals, &tables, output),
            None => output.fill(0.0),
        }
    }

    pub(super) fn exchange(&mut self, line: Line, tables: &[Table], stage: usize) {
        if let Some((node, state, mut tables)) = self.node(line, tables) {
            node.exchange(state, stage, &mut tables);
        }
    }
}
