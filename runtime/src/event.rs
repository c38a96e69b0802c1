//! What the control side and the audio side send each other, and the queues that carry it.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use muvm_vm::{Printed, Voice, Written};
use rtrb::{Consumer, Producer, RingBuffer};

use crate::mixer::Mixer;

/// Prints and reports of lateness that can wait to be read. Any more are counted and dropped.
const MOST_NOTICES: usize = 1 << 14;

pub enum Event {
    /// Changes the set of instruments. Sounding voices move to the new mixer, and keep their code.
    Swap(Box<Mixer>),
    /// Sets a variable, an array or a channel's control.
    Write(Written),
    Start(Box<Voice>),
    /// Lets go of the note of this call.
    Release(u32),
    /// Fades the note of this call out over so many samples.
    Fade(u32, u64),
}

impl Event {
    pub const START_PRIORITY: u8 = 2;

    /// Events of one sample take effect in this order.
    pub fn priority(&self) -> u8 {
        match self {
            Event::Swap(_) => 0,
            Event::Write(_) => 1,
            Event::Start(_) => Event::START_PRIORITY,
            Event::Release(_) | Event::Fade(..) => 3,
        }
    }
}

/// Something for a heap that gives the earliest first.
pub struct Timed<T> {
    pub sample: u64,
    pub priority: u8,
    /// Keeps events of one sample and priority in the order in which they were scheduled.
    pub serial: u64,
    /// The driver's number for whatever asked for it.
    pub request: u64,
    pub item: T,
}

impl<T> Ord for Timed<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        (other.sample, other.priority, other.serial).cmp(&(self.sample, self.priority, self.serial))
    }
}

impl<T> PartialOrd for Timed<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> PartialEq for Timed<T> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<T> Eq for Timed<T> {}

pub enum Notice {
    Printed(Printed),
    Late(Late),
}

/// An event that reached the processor after its time.
#[derive(Clone, Copy, Debug)]
pub struct Late {
    pub request: u64,
    pub intended: u64,
    pub actual: u64,
}

#[derive(Default)]
pub struct Counters {
    /// The samples that have been computed.
    pub position: AtomicU64,
    pub dropped_notices: AtomicU64,
}

/// The control side's ends of the queues.
pub struct ControlPort {
    pub events: Producer<Timed<Event>>,
    pub spent: Consumer<Event>,
    pub notices: Consumer<Notice>,
    pub counters: Arc<Counters>,
}

/// The audio side's ends. Every event goes back to be freed, a `Start` once its note has ended. The control side never
/// has more than the queues' capacity outstanding, so neither `pending` nor `spent` can overflow.
pub struct AudioPort {
    pub events: Consumer<Timed<Event>>,
    pub pending: BinaryHeap<Timed<Event>>,
    pub spent: Producer<Event>,
    pub notices: Producer<Notice>,
    pub counters: Arc<Counters>,
    /// The channels in a frame of input.
    pub inputs: usize,
    /// The most samples in a block.
    pub block: usize,
}

pub fn ports(capacity: usize, inputs: usize, block: usize) -> (ControlPort, AudioPort) {
    let (events, spent, notices) =
        (RingBuffer::new(capacity), RingBuffer::new(capacity), RingBuffer::new(MOST_NOTICES));
    let (pending, counters) = (BinaryHeap::with_capacity(capacity), Arc::<Counters>::default());
    (
        ControlPort { events: events.0, spent: spent.1, notices: notices.1, counters: counters.clone() },
        AudioPort { events: events.1, pending, spent: spent.0, notices: notices.0, counters, inputs, block },
    )
}
