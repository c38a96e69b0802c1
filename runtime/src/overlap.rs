//! Lets the other threads compute a block's sources while this one finishes the block before.
//!
//! A source only adds to globals, so its sound follows from the score alone. While its strands are at work, the
//! part has stand-ins for them, which hold the last block's sums and take the next block's notes.

use std::ops::Range;
use std::rc::Rc;

use muvm_source::Diagnostic;
use muvm_vm::Stage;

use crate::chores::Chores;
use crate::mixdown::Mixdown;
use crate::mixer::Mixer;
use crate::plan::Plan;
use crate::strand::Strand;
use crate::workers::Workers;
use crate::{Listener, level};

/// Sums this far below the wildest sound cannot be to blame for one, so their voices need not be kept for a replay.
const TAME: f64 = 1e-6;

#[derive(Default)]
pub struct Overlap {
    /// A block of which only the sources have been computed.
    backlog: Option<(Range<u64>, Rc<Plan>)>,
    /// By part: the stand-ins, or else the strands that they stand in for.
    others: Vec<Vec<Strand>>,
}

/// All that a block is computed with.
pub struct Tools<'a> {
    pub stage: &'a Stage,
    pub mixer: &'a Mixer,
    pub mixdown: &'a mut Mixdown,
    pub listener: &'a mut dyn Listener,
}

impl Tools<'_> {
    fn finish(&mut self, block: Range<u64>, plan: &Plan) -> Result<(), Diagnostic> {
        self.mixer.run_after_sources(plan, &mut self.mixdown.desk(self.stage, block.clone()).0)?;
        self.mixdown.conclude(self.stage, &block, true, self.listener)
    }
}

impl Overlap {
    /// Computes a block that is heard, and may leave all but its sources for later. The next ends by `next_end`.
    pub fn run(
        &mut self,
        mut tools: Tools,
        workers: &Workers,
        plan: Rc<Plan>,
        block: Range<u64>,
        next_end: u64,
    ) -> Result<(), Diagnostic> {
        let (stage, repertoire, backlog) = (tools.stage, &tools.mixer.repertoire, self.backlog.take());
        self.change_places(tools.mixdown);
        let roles: Vec<_> = tools.mixdown.queue.parts.iter().map(|part| part.role.clone()).collect();
        let mut chores = Chores::new(block.clone());
        for (part, strands) in self.others.iter_mut().enumerate() {
            strands.iter_mut().for_each(|strand| strand.is_used = false);
            chores.add(part, &roles[part], strands);
        }
        let limit = TAME * level::wildest(&stage.score);
        let is_quiet = |strand: &Strand| {
            !strand.has_news()
                && strand.sends.iter().all(|send| muvm_jit::widely(|| level::peak(send)) <= limit)
        };
        let mut earlier = Ok(());
        let meanwhile = || {
            earlier = backlog
                .map_or(Ok(()), |(block, plan)| tools.finish(block, &plan))
                .and_then(|()| tools.mixdown.parcel.deliver(tools.listener));
            tools.mixdown.queue.start_sources(stage, repertoire, block.end, next_end);
        };
        let are_quiet = chores.run((stage, repertoire), workers, |_, _| &[], is_quiet, meanwhile);
        self.change_places(tools.mixdown);
        self.pair(tools.mixdown, |strand, stand_in| {
            std::mem::swap(&mut strand.waiting, &mut stand_in.waiting)
        });
        earlier?;

        if !are_quiet
            || tools.mixdown.has_new_warning(stage)
            || !tools.mixdown.queue.only_sources_change(stage, block.end, next_end)
        {
            return tools.finish(block, &plan);
        }
        self.pair(tools.mixdown, |strand, stand_in| {
            stand_in.is_used = strand.is_used;
            if strand.is_used {
                std::mem::swap(&mut strand.sends, &mut stand_in.sends);
            }
        });
        self.backlog = Some((block, plan));
        Ok(())
    }

    /// Finishes the block that was left, if one was.
    pub fn catch_up(&mut self, mut tools: Tools) -> Result<(), Diagnostic> {
        let Some((block, plan)) = self.backlog.take() else { return Ok(()) };
        self.change_places(tools.mixdown);
        let result = tools.finish(block, &plan);
        self.change_places(tools.mixdown);
        result
    }

    fn change_places(&mut self, mixdown: &mut Mixdown) {
        let parts = &mut mixdown.queue.parts;
        self.others.resize_with(parts.len(), Vec::new);
        for (part, others) in parts.iter_mut().zip(&mut self.others).filter(|(part, _)| part.is_source()) {
            others.resize_with(part.strands.len(), Strand::default);
            std::mem::swap(&mut part.strands, others);
        }
    }

    fn pair(&mut self, mixdown: &mut Mixdown, work: impl Fn(&mut Strand, &mut Strand)) {
        for (part, stand_ins) in mixdown.queue.parts.iter_mut().zip(&mut self.others) {
            part.strands.iter_mut().zip(stand_ins).for_each(|(strand, stand_in)| work(strand, stand_in));
        }
    }
}
