//! Steps notes that are coupled in a true cycle: still native code, but one sample at a time.

use std::cell::Cell;
use std::ops::Range;

use muvm_jit::{Bus, Call, KernelTable, Stepper};
use muvm_source::Diagnostic;
use muvm_vm::{Report, Voice};

use crate::mixer::Desk;
use crate::part::Part;
use crate::plan::{Node, Plan};
use crate::strand::{Strand, cells, within};

#[repr(u8)]
enum Turn<'a> {
    Run(Stepper<'a>),
    /// Adds the first to the second.
    Merge(&'a [Cell<f64>], &'a [Cell<f64>]),
}

/// A part's voices, and one set of buffers for what all of them send.
struct Member<'a> {
    globals: Vec<&'a [Cell<f64>]>,
    sends: Vec<&'a [Cell<f64>]>,
    /// In the order in which they run.
    voices: Vec<&'a mut Voice>,
}

/// Gathers what the part has sent, or is about to, in its first strand.
fn gather(part: &mut Part, length: usize) {
    let Some((first, others)) = part.strands.split_first_mut() else { return };
    if !first.is_used {
        first.clear_sends(&part.role, length);
    }
    others.iter_mut().filter(|other| other.is_used).for_each(|other| first.absorb(other));
}

pub fn step(
    plan: &Plan,
    desk: &mut Desk,
    repertoire: &KernelTable,
    nodes: &[Node],
    rings: &[u32],
) -> Result<(), Diagnostic> {
    let length = desk.length();
    let Desk { stage, block, parts, buses, report, .. } = desk;
    let buses: Vec<&[Cell<f64>]> = buses.iter_mut().map(|bus| cells(bus)).collect();
    let (mut members, mut cuts) = (Vec::new(), vec![0, length]);
    for (index, part) in parts.iter_mut().enumerate() {
        let own: Vec<Node> = nodes.iter().copied().filter(|node| node.part == index).collect();
        let Some(first) = own.first() else { continue };
        if first.send.is_none() {
            part.strands.iter_mut().for_each(|strand| strand.ready_voices(stage, repertoire));
        }
        gather(part, length);
        let globals = part
            .role
            .globals
            .iter()
            .map(|(global, _)| &buses[*global as usize][plan.lead(*global, index)..])
            .collect();
        let mut member = Member { globals, sends: Vec::new(), voices: Vec::new() };
        for Strand { voices, sends, .. } in &mut part.strands {
            if member.sends.is_empty() {
                member.sends = sends.iter_mut().map(|send| cells(send)).collect();
            }
            member
                .voices
                .extend(voices.iter_mut().map(|voice| &mut **voice).filter(|_| first.send.is_none()));
        }
        cuts.extend(
            member
                .voices
                .iter()
                .map(|voice| within(&voice.note, block))
                .flat_map(|samples| [samples.start, samples.end]),
        );
        members.push((own, member));
    }
    cuts.sort_unstable();
    cuts.dedup();
    let rings: Vec<&[Cell<f64>]> = rings.iter().map(|global| buses[*global as usize]).collect();

    for stretch in cuts.windows(2) {
        let mut turns = Vec::new();
        for (own, Member { globals, sends, voices }) in &mut members {
            let merges = own.iter().filter_map(|node| node.send);
            if own[0].send.is_some() {
                turns.extend(merges.map(|index| Turn::Merge(sends[index], globals[index])));
                continue;
            }
            // Notes in the cycle add straight to the globals that are in it too, which is quicker to hear.
            let is_straight =
                |index: usize| sends[index].is_empty() || merges.clone().any(|merge| merge == index);
            let buses: Vec<Bus> = (0..sends.len())
                .map(|index| Bus::Write(if is_straight(index) { globals[index] } else { sends[index] }))
                .collect();
            let sounds = |voice: &&mut Voice| within(&voice.note, block).contains(&stretch[0]);
            let mut sounding = voices.iter_mut().map(|voice| &mut **voice).filter(sounds).peekable();
            while let Some(choice) = sounding.peek().map(|voice| repertoire.choice(&voice.note)) {
                let mut call = Call::new(&repertoire.all()[choice], stage, block.start, &buses);
                call.add(std::iter::from_fn(|| {
                    sounding.next_if(|voice| repertoire.choice(&voice.note) == choice)
                }));
                turns.push(Turn::Run(call.into_stepper()?));
            }
        }
        if !take_turns(&mut turns, &rings, block.start, stretch[0]..stretch[1], report) {
            break;
        }
    }
    Ok(())
}

/// Gives false at a fault. Apart from its caller, it keeps its few values in registers.
#[inline(never)]
fn take_turns(
    turns: &mut [Turn],
    rings: &[&[Cell<f64>]],
    origin: u64,
    samples: Range<usize>,
    report: &mut Report,
) -> bool {
    for sample in samples {
        for turn in &mut *turns {
            match turn {
                Turn::Run(stepper) => stepper.step(sample, report),
                Turn::Merge(send, bus) => bus[sample].set(bus[sample].get() + send[sample].get()),
            }
        }
        if report.fault.as_ref().is_some_and(|fault| fault.moment.0 <= origin + sample as u64) {
            return false;
        }
        rings.iter().for_each(|bus| bus[sample + 1].set(bus[sample].get()));
    }
    true
}
