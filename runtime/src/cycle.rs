//! Computes the voices of a cycle, which take turns at each sample.

use std::cell::Cell;

use bumpalo::collections::Vec as ArenaVec;
use muvm_jit::{Bus, Call, Scratch, Stepper};
use muvm_vm::Printer;

use crate::block::Block;
use crate::buffer::{Buffer, cells};
use crate::group::VoiceGroup;
use crate::plan::{Flow, Node, Plan};
use crate::pool::VoicePool;

/// The nodes are sorted.
pub fn run(
    (plan, nodes): (&Plan, &[Node]),
    (pools, buses): (&mut [VoicePool], &mut [Buffer]),
    (block, scratch): (&Block, &mut Scratch),
    printer: &mut dyn Printer,
) {
    for node in nodes.chunk_by(|one, other| one.pool == other.pool).map(|own| own[0]) {
        let pool = &mut pools[node.pool];
        if node.send.is_none() {
            pool.groups.iter_mut().for_each(|group| group.ready_voices(block, false));
        }
        gather_sends(pool, block);
    }
    let mut now = 0;
    while now < block.length() {
        scratch.arena.reset();
        let (stepper, until) = prepare((plan, nodes), (pools, buses), (block, scratch), now);
        now = match stepper.run(now..until, printer) {
            Ok(()) => until,
            Err(_) if block.factory.is_some() => return,
            Err(next) => next,
        };
    }
}

/// Puts what the pool has sent, or is about to, in its first group.
fn gather_sends(pool: &mut VoicePool, block: &Block) {
    let Some((first, others)) = pool.groups.split_first_mut() else { return };
    if !first.is_used {
        first.clear_sends(&pool.wiring.template, block.length());
    }
    others.iter_mut().filter(|other| other.is_used).for_each(|other| first.absorb(other));
}

/// Gives the turns of the voices that sound at this place in the block, and the place where one next starts or ends.
fn prepare<'a>(
    (plan, nodes): (&Plan, &[Node]),
    (pools, buses): (&'a mut [VoicePool], &'a mut [Buffer]),
    (block, scratch): (&'a Block, &'a Scratch),
    now: usize,
) -> (Stepper<'a>, usize) {
    let (arena, mut stepper, mut until) = (&scratch.arena, Stepper::new(scratch), block.length());
    let buses: &[&[Cell<f64>]] = arena.alloc_slice_fill_iter(buses.iter_mut().map(|bus| cells(bus)));
    for (bus, flow) in buses.iter().zip(&plan.flows) {
        if matches!(flow, Flow::Ring(user) if nodes.binary_search(user).is_ok()) {
            stepper.add_ring(bus);
        }
    }
    let mut pools = pools.iter_mut().enumerate();
    for own in nodes.chunk_by(|one, other| one.pool == other.pool) {
        let Some((index, VoicePool { wiring, groups, .. })) = pools.find(|(index, _)| *index == own[0].pool)
        else {
            break;
        };
        let (wiring, mut all_sends, mut sounding) = (&**wiring, None, ArenaVec::new_in(arena));
        for VoiceGroup { voices, sends, .. } in groups {
            all_sends = all_sends.or(Some(sends));
            for voice in voices.iter_mut().filter(|_| own[0].send.is_none()) {
                let (start, end) = (block.place(voice.note().start), block.place(voice.note().end));
                until = [start, end].into_iter().filter(|edge| *edge > now).fold(until, usize::min);
                sounding.extend((start..end).contains(&now).then_some(&mut **voice));
            }
        }
        let sends = all_sends.map_or(&mut [][..], |sends| &mut sends[..]).iter_mut().map(|send| cells(send));
        let sends: &[&[Cell<f64>]] = arena.alloc_slice_fill_iter(sends);
        let global = |global: usize| &buses[wiring.buses[global]][plan.lead(wiring.buses[global], index)..];
        let merges = own.iter().filter_map(|node| node.send);
        if own[0].send.is_some() {
            merges.for_each(|send| stepper.add_merge(sends[send], global(send)));
            continue;
        }
        // Voices add straight to the globals that are in the cycle too, which spares a step.
        let is_straight = |send: usize| sends[send].is_empty() || merges.clone().any(|merge| merge == send);
        let bus = |index: usize| Bus::Write(if is_straight(index) { global(index) } else { sends[index] });
        let call = || Call::new(&wiring.template, block.samples.start, block.limit, scratch, bus);
        stepper.add_voices(sounding.into_bump_slice_mut(), call);
    }
    (stepper, until)
}
