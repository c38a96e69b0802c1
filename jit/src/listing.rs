//! What `muvm disasm` says of a specialization.

use muvm_compiler::graph::{Action, Op};
use muvm_source::Diagnostic;
use muvm_ugens::Reg;

use crate::schedule::{Loop, Schedule};
use crate::shape::Form;
use crate::specialization::{Extent, Specialization};
use crate::steps::result;

#[derive(Default)]
pub struct Listing {
    pub clif: String,
    pub assembly: String,
}

/// An optimisation's name, and a summary.
type Line = (&'static str, String);

/// None if there are no registers.
fn line_for(name: &'static str, summary: &str, regs: impl Iterator<Item = Reg>) -> Option<Line> {
    let list: Vec<String> = regs.map(|reg| format!("r{}", reg.0)).collect();
    (!list.is_empty()).then(|| (name, format!("{summary}: {}", list.join(", "))))
}

impl Specialization {
    pub fn listing(&self, form: Form) -> Result<Listing, Diagnostic> {
        let (Form::Lanes(_), Some(split)) = (form, &self.split) else {
            let code = self.compile(form, true)?.code;
            return Ok(Listing { assembly: code.assembly(), clif: code.ir.clone() });
        };
        let mut all = Listing::default();
        for (title, part, form) in [
            ("before the recurrences", split.before.as_ref(), Form::Samples),
            ("the recurrences", Some(&split.recurrences), form),
            ("after the recurrences", Some(&split.after), Form::Samples),
        ] {
            if let Some(Listing { clif, assembly }) = part.map(|part| part.listing(form)).transpose()? {
                all.clif += &format!("; {title}\n{clif}");
                all.assembly += &format!("; {title}\n{assembly}");
            }
        }
        Ok(all)
    }

    /// The name and a summary of each optimisation that applies.
    pub fn optimisations(&self) -> Vec<(&'static str, String)> {
        let Specialization { graph, variant, schedule, .. } = self;
        let mut lines: Vec<Line> =
            self.applied.iter().map(|pass| (pass.name, pass.summary.to_owned())).collect();
        if self.extent == Extent::Section {
            lines.insert(
                0,
                ("sections", "runs a bank a group of turns at a time; all below is of one group".to_owned()),
            );
        }
        let is_sine = |scan: u32| schedule.iter().flat_map(Schedule::sines).any(|sine| sine == scan);
        let is_segmented = |scan: u32| variant.segmented(graph, scan).is_some() && !is_sine(scan);
        lines.extend(self.scans_line(
            "segments",
            "interpolates with one load of value and slope",
            is_segmented,
        ));
        lines.extend(self.scans_line("bounds", "knows that the increment stays within a cycle", |scan| {
            variant.is_bounded(scan)
        }));
        lines.extend(self.scans_line("sines", "adds angles, with one look-up for eight samples", is_sine));
        let (shape, form) =
            schedule.as_ref().map_or((&self.shape, self.form()), |one| (&one.shape, Form::Samples));
        let hoisted = graph.steps.iter().filter(|step| shape.is_hoisted(step)).filter_map(result);
        lines.extend(line_for(
            "hoisted",
            "computes only when a timer fires or an element is reached",
            hoisted,
        ));
        let neighbours =
            graph.steps.iter().filter_map(result).filter(|reg| shape.subscripts.is_neighbour(*reg));
        lines.extend(line_for("pairs", "loads an element along with the one beside it", neighbours));
        let is_masked =
            |action: &Action| matches!(action, Action::If(..)) && shape.is_wide(action, form, graph, variant);
        if form != Form::Plain && graph.steps.iter().any(|step| is_masked(&step.action)) {
            lines.push(("masks", "runs a branch on a whole vector, if any lane takes it".to_owned()));
        }
        match schedule {
            Some(schedule) => self.describe_schedule(schedule, &mut lines),
            None => lines.push(("plain", "runs a lone note one sample at a time".to_owned())),
        }
        lines.extend(self.lanes.map(|(fewest, most)| {
            ("lanes", format!("runs {fewest} to {most} notes side by side instead, since each sample needs the one before"))
        }));
        lines.extend(self.split.as_ref().and_then(|split| {
            let (graph, shape) = (&split.recurrences.graph, &split.recurrences.shape);
            let regs = graph.steps.iter().filter(|step| shape.is_in_loop(step)).filter_map(result);
            line_for(
                "split",
                "keeps the rest of those notes in vectors of samples, and runs side by side only",
                regs,
            )
        }));
        lines
    }

    fn describe_schedule(&self, schedule: &Schedule, lines: &mut Vec<Line>) {
        let (variant, reg) = (&self.variant, |index: usize| result(&self.graph.steps[index]));
        lines.extend(self.scans_line(
            "lines",
            "follows a slow scan from element to element with no look-up",
            |scan| variant.is_slow(scan),
        ));
        lines.extend(self.scans_line("windows", "looks up a gradual scan once for a vector", |scan| {
            variant.is_gradual(scan)
        }));
        let serial = schedule
            .loops
            .iter()
            .flat_map(|one| if let Loop::Serial(tasks) = one { &tasks[..] } else { &[] });
        lines.extend(line_for(
            "serial",
            "computes one sample at a time only",
            serial.filter_map(|task| reg(task.work.step())),
        ));
        let nodes = schedule
            .loops
            .iter()
            .filter_map(|one| if let Loop::Node { step, .. } = one { reg(*step) } else { None });
        lines.extend(line_for("nodes", "gives a generator that works on frames many samples at once", nodes));
        for pack in schedule.packs() {
            let (name, kind) = match pack.skews.iter().any(|skew| *skew > 0) {
                true => ("cascade", "overlaps the stages that start with"),
                false => ("packs", "runs side by side the like recurrences that start with"),
            };
            lines.extend(line_for(name, kind, pack.steps[0].iter().filter_map(|index| reg(*index))));
        }
        if let count @ 2.. = schedule.loops.len() {
            lines.push((
                "fission",
                format!("runs {count} short loops in turn, which pass on rows of samples"),
            ));
        }
        if schedule.is_pipelined {
            lines.push(("pipeline", "overlaps the loops, each a vector behind the one before".to_owned()));
        }
        lines.push(("vectors", format!("runs {} samples at a time", self.width(Form::Samples))));
    }

    /// Lists the chosen scans at the top of the graph.
    fn scans_line(&self, name: &'static str, summary: &str, is_chosen: impl Fn(u32) -> bool) -> Option<Line> {
        let chosen = self.graph.steps.iter().filter_map(|step| match step.action {
            Action::Let(reg, Op::Scan(scan, _)) if is_chosen(scan) => Some(reg),
            _ => None,
        });
        line_for(name, summary, chosen)
    }
}
