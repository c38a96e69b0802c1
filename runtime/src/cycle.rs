//! Computes the voices of a cycle, which take turns at each sample.

use std::cell::Cell;

use bumpalo::collections::Vec as ArenaVec;
use muvm_jit::{Bus, Call, Scratch, Stepper};
use muvm_vm::Printer;

use crate::block::Block;
use crate::buffer::{Buffer, cells};
use crate::group::VoiceGroup;
use crate::plan::{Flow, Plan, Vertex};
use crate::pool::{VoicePool, chosen};

/// The vertices are sorted. The work does not grow with the number of pools and buses outside the cycle.
pub fn run(
    (plan, vertices): (&Plan, &[Vertex]),
    (pools, buses): (&mut [VoicePool], &mut [Buffer]),
    (block, scratch): (&Block, &mut Scratch),
    printer: &mut dyn Printer,
) {
    scratch.arena.reset();
    let (scratch, by_pool) = (&*scratch, || vertices.chunk_by(|one, other| one.pool == other.pool));
    let (arena, mut stepper) = (&scratch.arena, Stepper::new(scratch, block.factory.is_some()));
    let mut used = ArenaVec::new_in(arena);
    by_pool().for_each(|own| used.extend_from_slice(&pools[own[0].pool].wiring.buses));
    used.sort_unstable();
    used.dedup();
    let mut used_cells = ArenaVec::with_capacity_in(used.len(), arena);
    used_cells.extend(chosen(buses, used.iter().copied()).map(|bus| cells(bus)));
    for (bus, samples) in used.iter().zip(&used_cells) {
        if matches!(&plan.flows[*bus], Flow::Ring(user) if vertices.binary_search(user).is_ok()) {
            stepper.add_ring(samples);
        }
    }
    for (own, pool) in by_pool().zip(chosen(pools, by_pool().map(|own| own[0].pool))) {
        let has_voices = own[0].send.is_none();
        if has_voices {
            pool.groups.iter_mut().for_each(|group| group.ready_voices(block, false));
        }
        gather_sends(pool, block);
        let (wiring, mut all_sends, mut all_voices) = (&*pool.wiring, None, ArenaVec::new_in(arena));
        for VoiceGroup { voices, sends, .. } in &mut pool.groups {
            all_sends = all_sends.or(Some(sends));
            if has_voices {
                all_voices.extend(voices.iter_mut().map(|voice| &mut **voice));
            }
        }
        let sends = all_sends.map_or(&mut [][..], |sends| &mut sends[..]).iter_mut().map(|send| cells(send));
        let sends: &[&[Cell<f64>]] = arena.alloc_slice_fill_iter(sends);
        let global = |global: usize| {
            let bus = wiring.buses[global];
            let samples: &[Cell<f64>] = used_cells[used.partition_point(|other| *other < bus)];
            &samples[plan.lead(bus, own[0].pool)..]
        };
        let merges = own.iter().filter_map(|vertex| vertex.send);
        if !has_voices {
            merges.for_each(|send| stepper.add_merge(sends[send], global(send)));
            continue;
        }
        // Voices add straight to the globals that are in the cycle too, which spares a step.
        let is_straight = |send: usize| sends[send].is_empty() || merges.clone().any(|merge| merge == send);
        let bus = |index: usize| Bus::Write(if is_straight(index) { global(index) } else { sends[index] });
        let call = || Call::new(&wiring.template, block.samples.start, block.limit, scratch, bus);
        stepper.add_voices(all_voices.into_bump_slice_mut(), call);
    }
    stepper.run(block.length(), printer);
}

/// Puts what the pool has sent, or is about to, in its first group.
fn gather_sends(pool: &mut VoicePool, block: &Block) {
    let Some((first, others)) = pool.groups.split_first_mut() else { return };
    if !first.is_used {
        first.clear_sends(&pool.wiring.template, block.length());
    }
    others.iter_mut().filter(|other| other.is_used).for_each(|other| first.absorb(other));
}
