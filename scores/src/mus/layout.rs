//! Gives everything in one part its exact place, joins ties, and gathers each block's shapes.

use std::collections::HashMap;
use std::ops::Range;

use num_traits::{CheckedAdd, CheckedDiv, CheckedMul};

use super::traced::Extent;
use super::tree::{Item, Kind, Node, Point, Quality, Setting, Shape, Time, crotchets};

/// One part, or the conductor. Everything is in text order.
#[derive(Default)]
pub struct Line<'a> {
    pub notes: Vec<PlacedNote>,
    pub settings: Vec<PlacedSetting<'a>>,
    /// The first block is the whole part. Others are listed only if they have shapes.
    pub blocks: Vec<Block>,
    pub faults: Vec<Fault>,
}

pub struct PlacedNote {
    pub start: f64,
    pub end: f64,
    pub key: u8,
    pub block: usize,
    /// How many of the line's settings come before it.
    pub settings: usize,
    /// The note that it is tied to.
    pub next: Option<usize>,
    /// Whether an earlier note is tied to it.
    pub is_tie_continuation: bool,
    pub extent: Extent,
}

pub struct PlacedSetting<'a> {
    pub at: Time,
    pub block: usize,
    pub setting: &'a Setting,
    pub extent: Extent,
}

pub struct Block {
    pub parent: usize,
    pub start: f64,
    pub end: f64,
    pub points: Vec<(Kind, Point)>,
}

pub struct Fault {
    pub at: Time,
    pub extent: Extent,
    pub problem: Problem,
}

#[derive(Clone, Copy)]
pub enum Problem {
    TooFine,
    OutOfRange { too_high: bool },
    NestedShape { outer: Extent },
    LooseTie,
    UnequalMembers,
}

/// A node's context: its start, its time scale and its block.
#[derive(Clone, Copy)]
struct Frame {
    start: Time,
    /// What the enclosing tuplets multiply the node's lengths by.
    scale: Time,
    block: usize,
}

#[derive(Default)]
struct Layout<'a> {
    line: Line<'a>,
    transposition: i64,
    /// By key and end, the tied notes that wait for their second note.
    open_ties: HashMap<(u8, i64, i64), Vec<usize>>,
    /// The notes of the earlier members of each open chord, from which no tie can come.
    earlier_members: Vec<Range<usize>>,
    /// The shapes whose operands are open, each with its block.
    applying: Vec<(usize, &'a Shape)>,
}

pub fn lay_out(part: &Node) -> Line<'_> {
    let mut layout = Layout::default();
    layout.line.blocks.push(Block { parent: 0, start: 0.0, end: crotchets(part.length), points: Vec::new() });
    let outcome = layout.place(part, Frame { start: Time::ZERO, scale: Time::ONE, block: 0 });
    let mut line = layout.line;
    match outcome {
        Err(fault) => line.faults = vec![fault],
        Ok(_) => {
            for ((_, top, bottom), notes) in layout.open_ties {
                // Just inside the note, so that a tie over a barline is reported in its own bar.
                let at = Time::new_raw(top, bottom);
                let at = at.checked_add(&Time::new(-1, 1024)).unwrap_or(at);
                let fault =
                    |note: usize| Fault { at, extent: line.notes[note].extent, problem: Problem::LooseTie };
                line.faults.extend(notes.into_iter().map(fault));
            }
            line.faults.sort_by_key(|fault| fault.extent.start);
        }
    }
    line
}

impl Frame {
    fn fault(self, extent: Extent, problem: Problem) -> Fault {
        Fault { at: self.start, extent, problem }
    }

    fn after(self, length: Time, extent: Extent) -> Result<Time, Fault> {
        let scaled = if self.scale == Time::ONE { Some(length) } else { length.checked_mul(&self.scale) };
        scaled.and_then(|length| self.start.checked_add(&length)).ok_or(self.fault(extent, Problem::TooFine))
    }
}

impl<'a> Layout<'a> {
    /// Lays out a node, and returns where it ends.
    fn place(&mut self, node: &'a Node, frame: Frame) -> Result<Time, Fault> {
        let end = frame.after(node.length, node.extent)?;
        match &node.item {
            Item::Rest | Item::Space => {}
            Item::Note { key, tied } => self.note(*key, *tied, frame, end, node.extent)?,
            Item::Setting(setting) => {
                if let Setting::Transposition(semitones) = setting {
                    self.transposition = *semitones;
                }
                let (at, block) = (frame.start, frame.block);
                self.line.settings.push(PlacedSetting { at, block, setting, extent: node.extent });
            }
            Item::Sequence(members) => self.place_in_sequence(members, frame)?,
            Item::Block(members) => {
                let has_shapes = members.iter().any(|member| member.has_shapes);
                let frame = if has_shapes { self.open_block(node, frame)? } else { frame };
                self.place_in_sequence(members, frame)?;
            }
            Item::Parallel(members) => {
                if members.iter().any(|member| member.length != node.length && member.length != Time::ZERO) {
                    self.line.faults.push(frame.fault(node.extent, Problem::UnequalMembers));
                }
                let first = self.line.notes.len();
                members.iter().try_for_each(|member| self.member(member, first, true, frame))?;
            }
            Item::Tuplet(pair) => {
                let ([reference, fitted], first) = (&**pair, self.line.notes.len());
                self.member(reference, first, true, frame)?;
                let ratio = if fitted.length == Time::ZERO {
                    Some(Time::ONE)
                } else {
                    reference.length.checked_div(&fitted.length)
                };
                let scale = ratio.and_then(|ratio| ratio.checked_mul(&frame.scale));
                let scale = scale.ok_or(frame.fault(node.extent, Problem::TooFine))?;
                self.member(fitted, first, false, Frame { scale, ..frame })?;
            }
            Item::Shaped(operand, shapes) => self.shaped(operand, shapes, frame)?,
        }
        Ok(end)
    }

    fn place_in_sequence(&mut self, members: &'a [Node], mut frame: Frame) -> Result<(), Fault> {
        for member in members {
            frame.start = self.place(member, frame)?;
        }
        Ok(())
    }

    /// Lays out one member of a chord or tuplet. `first` is the index of the whole group's first note.
    fn member(&mut self, node: &'a Node, first: usize, is_block: bool, frame: Frame) -> Result<(), Fault> {
        let frame = if is_block && node.has_shapes { self.open_block(node, frame)? } else { frame };
        self.earlier_members.push(first..self.line.notes.len());
        self.place(node, frame)?;
        self.earlier_members.pop();
        Ok(())
    }

    fn open_block(&mut self, node: &Node, frame: Frame) -> Result<Frame, Fault> {
        let (start, end) = (crotchets(frame.start), crotchets(frame.after(node.length, node.extent)?));
        self.line.blocks.push(Block { parent: frame.block, start, end, points: Vec::new() });
        Ok(Frame { block: self.line.blocks.len() - 1, ..frame })
    }

    fn applying(&self, kind: Kind, block: usize) -> Option<&Shape> {
        let mut open = self.applying.iter().rev().take_while(|open| open.0 == block);
        open.find(|open| open.1.kind == kind).map(|open| open.1)
    }

    fn shaped(&mut self, operand: &'a Node, shapes: &'a [Shape], mut frame: Frame) -> Result<(), Fault> {
        // A tempo inside a tempo is the one nesting that has a meaning: rubato.
        let is_rubato = |shape: &Shape| {
            shape.kind.quality == Quality::Tempo && self.applying(shape.kind, frame.block).is_some()
        };
        if shapes.iter().any(is_rubato) {
            frame = self.open_block(operand, frame)?;
        }
        let open = self.applying.len();
        for shape in shapes {
            if let Some(outer) = self.applying(shape.kind, frame.block) {
                return Err(frame.fault(shape.extent, Problem::NestedShape { outer: outer.extent }));
            }
            self.applying.push((frame.block, shape));
            for (fraction, level) in &shape.points {
                let along = fraction
                    .checked_mul(&operand.length)
                    .ok_or(frame.fault(shape.extent, Problem::TooFine))?;
                let at = crotchets(frame.after(along, shape.extent)?);
                self.line.blocks[frame.block].points.push((shape.kind, (at, *level)));
            }
        }
        self.place(operand, frame)?;
        self.applying.truncate(open);
        Ok(())
    }

    fn note(
        &mut self,
        written: i64,
        tied: bool,
        frame: Frame,
        end: Time,
        extent: Extent,
    ) -> Result<(), Fault> {
        let key = match written + self.transposition {
            key @ 0..=127 => key as u8,
            key => return Err(frame.fault(extent, Problem::OutOfRange { too_high: key > 0 })),
        };
        let index = self.line.notes.len();
        let earlier = self.take_tie(key, frame.start);
        if let Some(earlier) = earlier {
            self.line.notes[earlier].next = Some(index);
        }
        if tied {
            self.open_ties.entry((key, *end.numer(), *end.denom())).or_default().push(index);
        }
        self.line.notes.push(PlacedNote {
            start: crotchets(frame.start),
            end: crotchets(end),
            key,
            block: frame.block,
            settings: self.line.settings.len(),
            next: None,
            is_tie_continuation: earlier.is_some(),
            extent,
        });
        Ok(())
    }

    fn take_tie(&mut self, key: u8, at: Time) -> Option<usize> {
        let place = (key, *at.numer(), *at.denom());
        let waiting = self.open_ties.get_mut(&place)?;
        // Both lists are in order, so each chord rules out one stretch of the waiting notes.
        let mut count = waiting.len();
        for members in self.earlier_members.iter().rev() {
            if members.contains(waiting[..count].last()?) {
                count = waiting.partition_point(|note| *note < members.start);
            }
        }
        let note = waiting.remove(count.checked_sub(1)?);
        if waiting.is_empty() {
            self.open_ties.remove(&place);
        }
        Some(note)
    }
}
