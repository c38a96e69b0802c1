//! What would be done with a score's instruments, for `disasm` to show.

use std::sync::Arc;

use muvm_compiler::Instrument;
use muvm_jit::{Cache, KernelOptions, KernelTable, Specialization};
use muvm_source::Diagnostic;
use muvm_vm::Score;

use crate::instruments::InstrumentSet;
use crate::mixer::{Capacity, Mixer};
use crate::plan::Task;

/// The code that a score's notes would get if all were long. Each instrument's most used code comes before its others.
pub fn specializations(score: Score) -> Result<Vec<Arc<Specialization>>, Diagnostic> {
    let (couplings, options) =
        (InstrumentSet::default().add_score(&score), KernelOptions { is_eager: true, ..Default::default() });
    let kernels = KernelTable::new(score.into(), &couplings, &mut Cache::default(), options)?;
    Ok(kernels.all().iter().map(|code| code.specialization.clone()).collect())
}

/// The instruments that are stepped while all of a score's instruments sound.
pub fn instruments_in_cycles(score: &Score) -> Vec<Arc<Instrument>> {
    let mut set = InstrumentSet::default();
    set.add_score(score);
    let Mixer { mut pools, mut planner, mut plan, .. } =
        Mixer::new(&set, 0, Vec::new(), true, Capacity::default());
    pools.iter_mut().for_each(|pool| pool.busy_until = 1);
    planner.update(&mut plan, &pools, 0);
    let cycles = plan
        .tasks
        .iter()
        .filter_map(|task| if let Task::Cycle(vertices) = task { Some(vertices.clone()) } else { None });
    let vertices =
        cycles.flatten().map(|vertex| plan.vertices[vertex]).filter(|vertex| vertex.send.is_none());
    vertices.map(|vertex| pools[vertex.pool].wiring.template.instrument.clone()).collect()
}
