//! What steps have in common, which says where a graph can be cut.

use muvm_ugens::{Curve, Line, Reg, Source, Table, Val, Var};

use super::ir::{Action, Effect, Graph, Op, Step, walk};

/// Anything by which one step can affect another.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Resource {
    Reg(Reg),
    Var(Var),
    Scan(u32),
    Line(Line),
    Counter(u32),
    Curve(Curve),
    /// An array that changes, named by one of its tables.
    Array(Table),
}

impl Graph {
    /// Visits all that the steps use, with whether they change it. It leaves out globals, and the tables for
    /// which `array_of` gives none. That gives the same table for all those that may be one array.
    pub fn visit_resources(
        &self,
        steps: &[Step],
        array_of: &dyn Fn(Table) -> Option<Table>,
        visit: &mut impl FnMut(Resource, bool),
    ) {
        walk(steps, &mut |Step { action, .. }| {
            for operand in action.operands() {
                if let Val::Reg(reg) = operand {
                    visit(Resource::Reg(reg), false);
                }
            }
            let (mut resource, mut tables) = (None, &[][..]);
            match action {
                Action::Let(_, Op::Get(var)) if !self.is_global(*var) => visit(Resource::Var(*var), false),
                Action::Set(var, _) if !self.is_global(*var) => resource = Some(Resource::Var(*var)),
                Action::Let(_, Op::Element(table, _) | Op::Effect(Effect::Clear(table), _))
                | Action::Store(table, ..) => tables = std::slice::from_ref(table),
                Action::Let(_, Op::Effect(Effect::External(_, all), _)) => tables = all,
                Action::Let(_, Op::Effect(Effect::Process(line, table), _)) => {
                    (resource, tables) = (Some(Resource::Line(*line)), table.as_slice())
                }
                Action::Let(_, Op::Effect(Effect::Frame(line, all), _)) => {
                    (resource, tables) = (Some(Resource::Line(*line)), all)
                }
                Action::Let(_, Op::Scan(scan, _)) => {
                    resource = Some(Resource::Scan(*scan));
                    if let Source::Table(table) = &self.scans[*scan as usize].scan.source {
                        tables = std::slice::from_ref(table);
                    }
                }
                Action::Let(_, Op::Tap(line) | Op::Past(line, _) | Op::Effect(Effect::Refill(line), _))
                | Action::Feed(line, _) => {
                    (resource, tables) =
                        (Some(Resource::Line(*line)), self.lines[line.index()].table.as_slice())
                }
                Action::Let(_, Op::Count(counter) | Op::Random(counter))
                | Action::Timer(counter, ..)
                | Action::Warn(counter, ..) => resource = Some(Resource::Counter(counter.0)),
                Action::Let(_, Op::Curve(curve)) | Action::Restart(curve, _) => {
                    resource = Some(Resource::Curve(*curve))
                }
                _ => {}
            }
            let arrays = tables.iter().filter_map(|table| array_of(*table)).map(Resource::Array);
            resource.into_iter().chain(arrays).for_each(|resource| visit(resource, true));
            if let Action::Let(reg, _) = action {
                visit(Resource::Reg(*reg), true);
            }
        });
    }
}
