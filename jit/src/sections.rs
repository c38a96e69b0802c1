//! The code of a note with large banks: a list of sections, in which like groups of turns share one kernel.

use std::sync::{Arc, Weak};

use muvm_compiler::Instrument;
use muvm_compiler::graph::{Action, Graph, Numbering, accesses, any_step};
use muvm_ugens::Table;
use muvm_vm::Coupling;
use muvm_vm::voice::Layout;
use rustc_hash::FxHashMap;

use crate::passes;
use crate::schedule::heard_sines;
use crate::shape::Form;
use crate::specialization::{Extent, Needs, Specialization};
use crate::variant::Variant;

/// The samples that a section runs before the next does, if rows pass between them.
pub const ROW_LENGTH: usize = 2048;
/// The words on each side of the rows, for aligning them and for vectors that reach past their ends.
pub const MARGIN: usize = 16;

pub struct Sections {
    pub list: Vec<Section>,
    /// Each different code, with the number of sections that use it.
    pub codes: Vec<(Arc<Specialization>, usize)>,
    pub most_words: usize,
    pub most_buses: usize,
    pub rows: usize,
}

/// It runs on a copy of its part of the voice's state, laid out for its own graph.
pub struct Section {
    pub code: Arc<Specialization>,
    /// The place of each word in the voice's state and in the copy. The first `changing` are copied back.
    pub words: Vec<(u32, u32)>,
    pub changing: usize,
    /// For each of its globals, a place in the list of the voice's globals followed by the rows.
    pub buses: Vec<usize>,
    /// The whole graph's numbers for its tables and effects.
    pub numbering: Numbering,
}

/// The sections that have been planned, which notes with other numbers of turns can share.
#[derive(Default)]
pub struct SectionCache(FxHashMap<(usize, Variant, Needs), Vec<Planned>>);

/// A section's graph before the passes, and its code.
type Planned = (Graph, Weak<Specialization>);

/// The steps name everything else in order, so the counts of the rest are equal too.
fn are_equal(one: &Graph, other: &Graph) -> bool {
    one.steps == other.steps
        && (&one.vars, &one.tables, &one.scans, &one.lines, &one.ports)
            == (&other.vars, &other.tables, &other.scans, &other.lines, &other.ports)
}

impl SectionCache {
    fn get(
        &mut self,
        instrument: &Arc<Instrument>,
        graph: Graph,
        variant: Variant,
        needs: Needs,
    ) -> Arc<Specialization> {
        let alike = self.0.entry((graph.steps.len(), variant.clone(), needs)).or_default();
        alike
            .iter()
            .filter(|(known, _)| are_equal(known, &graph))
            .find_map(|(_, code)| code.upgrade())
            .unwrap_or_else(|| {
                let code = Arc::new(Specialization::new(
                    instrument.clone(),
                    graph.clone(),
                    variant,
                    (needs, Extent::Section),
                ));
                alike.push((graph, Arc::downgrade(&code)));
                code
            })
    }

    pub fn forget_unused(&mut self) {
        self.0.values_mut().for_each(|alike| alike.retain(|(_, code)| code.strong_count() > 0));
        self.0.retain(|_, alike| !alike.is_empty());
    }
}

impl Sections {
    /// None if the instrument has no large bank, or if something ties all of it together from sample to sample.
    pub fn of(
        instrument: &Arc<Instrument>,
        variant: &Variant,
        needs: Needs,
        cache: &mut SectionCache,
    ) -> Option<Sections> {
        if !any_step(&instrument.graph.steps, &Action::is_divider) {
            return None;
        }
        let mut whole = instrument.graph.clone();
        passes::straighten(&mut whole, variant);
        let has_writes = whole.tables.iter().any(|table| table.written) && !variant.tables_apart;
        let array_of = |table: Table| match variant.is_frozen(table) {
            false if has_writes => Some(Table(0)),
            _ => whole.tables[table.index()].written.then_some(table),
        };
        let (parts, rows) = whole.sections(array_of)?;
        let (layout, globals) = (Layout::new(&whole), whole.globals().count());
        let mut sines = Vec::new();
        if needs.coupling == Coupling::None && (0..whole.scans.len() as u32).any(|scan| variant.is_sine(scan))
        {
            passes::follow_variables(&mut whole, variant);
            sines = heard_sines(&whole, variant);
            sines.sort_unstable();
        }

        let mut sections =
            Sections { list: Vec::new(), codes: Vec::new(), most_words: 0, most_buses: 0, rows };
        for part in parts {
            let (graph, numbering, buses) = (part.graph, part.numbering, part.buses);
            let (own, accesses) = (Layout::new(&graph), accesses(&graph));
            let mut words = layout.words_of_part(&own, &numbering, |var| accesses[var.index()].exposed);
            let writes_global = |((var, _), bus): ((muvm_ugens::Var, u32), &usize)| {
                *bus < globals && (accesses[var.index()].adds || accesses[var.index()].sets)
            };
            if graph.globals().zip(&buses).any(writes_global) {
                words.insert(0, (Layout::WITNESS as u32, Layout::WITNESS as u32));
            }
            let variant = variant.of_section(&graph, &numbering, &sines);
            let code = cache.get(instrument, graph, variant, needs);
            match sections.codes.iter_mut().find(|(known, _)| Arc::ptr_eq(known, &code)) {
                Some((_, uses)) => *uses += 1,
                None => sections.codes.push((code.clone(), 1)),
            }
            sections.most_words = sections.most_words.max(own.size);
            sections.most_buses = sections.most_buses.max(buses.len());
            let changing = words.partition_point(|(word, _)| (*word as usize) < layout.fixed);
            let numbering =
                Numbering { tables: numbering.tables, effects: numbering.effects, ..Numbering::default() };
            sections.list.push(Section { code, words, changing, buses, numbering });
        }
        Some(sections)
    }

    /// The words of scratch that they need besides their kernels' stack.
    pub fn scratch_words(&self) -> usize {
        self.most_words + self.most_buses + 2 * MARGIN + self.rows * ROW_LENGTH
    }
}

/// The form of a section's kernel, when its voice runs alone or in a cycle.
pub fn form_of(code: &Specialization, is_in_cycle: bool) -> Form {
    if is_in_cycle { Form::Step } else { code.form_for(1) }
}
