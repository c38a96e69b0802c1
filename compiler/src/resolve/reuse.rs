//! Spares an editor the lowering of instruments that have not changed since the last keystroke.
//!
//! A top-level declaration's fingerprint covers its text, and the fingerprints of the declarations that it names. So two
//! instruments with one fingerprint lower alike. Only faultless ones are reused, and all that is kept of them is rates.

use std::hash::{DefaultHasher, Hash, Hasher};

use muvm_source::Span;
use rustc_hash::FxHashMap;

use crate::Compiler;
use crate::record::{Rate, Record};

impl Compiler {
    /// Gives the top-level statement that has just been resolved its fingerprint, if a record is kept.
    pub(crate) fn record_fingerprint(&mut self, statement: Span) -> Option<u64> {
        let record = self.record.as_mut().filter(|_| !self.in_library)?;
        let mut hasher = DefaultHasher::new();
        self.sources.text(statement).hash(&mut hasher);
        for lexeme in record.statements.last()? {
            let declared = record.names.get(&lexeme.span.start).map(|declared| {
                declared.filter(|span| !statement.touches(span.start)).map(|span| relative(record, span))
            });
            (std::mem::discriminant(&lexeme.token), declared).hash(&mut hasher);
        }
        let fingerprint = hasher.finish();
        record.fingerprints.insert(statement.start, (statement, fingerprint));
        record.starts.insert(fingerprint, statement.start);
        Some(fingerprint)
    }

    /// Takes over an instrument's rates from the earlier record, and gives whether they were there.
    pub(super) fn reuse_instrument(&mut self, fingerprint: u64) -> bool {
        let (Some(record), Some(rates)) = (&mut self.record, &mut self.tree.rates) else { return false };
        let Some(known) = record.earlier.0.get(&fingerprint) else { return false };
        for (statement, span, rate) in known.iter() {
            if let Some(start) = record.starts.get(statement) {
                rates.get_mut().decide(Span::new(start + span.start, start + span.end), *rate);
            }
        }
        record.faultless.0.insert(fingerprint, known.clone());
        true
    }

    /// Sets aside the rates so far, so that those of the next instrument can be told from them.
    pub(super) fn begin_rates(&mut self) -> FxHashMap<Span, Rate> {
        let Some(rates) = self.tree.rates.as_mut().map(|rates| rates.get_mut()) else {
            return FxHashMap::default();
        };
        rates.i_time_functions.clear();
        std::mem::take(&mut rates.decided)
    }

    /// Adds an instrument's rates to those that were set aside. With a fingerprint, it also keeps them for reuse.
    pub(super) fn end_rates(&mut self, aside: FxHashMap<Span, Rate>, fingerprint: Option<u64>) {
        let (Some(record), Some(rates)) = (&mut self.record, &self.tree.rates) else { return };
        let mut rates = rates.borrow_mut();
        let mut own = std::mem::replace(&mut rates.decided, aside);
        own.retain(|span, _| !self.tree.is_library(*span));
        own.iter().for_each(|(span, rate)| rates.decide(*span, *rate));
        let placed = own
            .iter()
            .map(|(span, rate)| relative(record, *span).map(|(statement, span)| (statement, span, *rate)));
        if let Some(fingerprint) = fingerprint
            && let Some(placed) = placed.collect()
        {
            record.faultless.0.insert(fingerprint, placed);
        }
    }
}

/// The fingerprint of the declaration that holds a span, and the span as counted from the start of that.
fn relative(record: &Record, span: Span) -> Option<(u64, Span)> {
    let (start, (statement, fingerprint)) = record.fingerprints.range(..=span.start).next_back()?;
    statement
        .touches(span.start)
        .then(|| (*fingerprint, Span::new(span.start - start, span.end.saturating_sub(*start))))
}
