//! The pools and buses of one set of instruments, and how a block is computed on them.

use muvm_jit::{Bus, Scratch, Stepper};
use muvm_vm::reference::Interpreter;
use muvm_vm::{NoPrinter, Printer};
use rustc_hash::FxHashMap;

use crate::block::Block;
use crate::buffer::Buffer;
use crate::cycle;
use crate::group::VoiceGroup;
use crate::instruments::InstrumentSet;
use crate::plan::{Flow, Plan, Planner, Task, Vertex};
use crate::pool::VoicePool;

/// The room that a mixer reserves so as never to allocate. With the default it reserves none, and grows.
#[derive(Clone, Copy, Default)]
pub struct Capacity {
    pub voices: usize,
    pub samples: usize,
    /// For recursive functions in native code.
    pub stack_words: usize,
}

/// What a driver adds to the computing of a block.
pub trait Driver: Printer {
    /// Fills the samples from one channel of the audio input, in the piece's units.
    fn input(&mut self, channel: usize, block: &Block, samples: &mut [f64]);

    /// Computes these independent pools' groups, on other threads too. False leaves them to the mixer.
    fn share(&mut self, _: (&Plan, &[Vertex]), _: (&mut [VoicePool], &[Buffer]), _: &Block) -> bool {
        false
    }
}

pub struct Mixer {
    pub pools: Vec<VoicePool>,
    /// One for each global in use. The first are the output channels, and the next those of any stems.
    pub buses: Vec<Buffer>,
    bus_globals: Vec<u32>,
    pub channels: usize,
    pub stem_channels: usize,
    /// Each global's value between two blocks.
    pub globals: Vec<f64>,
    pub plan: Plan,
    pub planner: Planner,
    /// Whether any of its instruments can end its own notes.
    pub has_finishers: bool,
    scratch: Scratch,
    /// None if the voices are native code.
    interpreter: Option<Interpreter>,
}

impl Mixer {
    pub fn new(
        set: &InstrumentSet,
        channels: usize,
        globals: Vec<f64>,
        is_native: bool,
        room: Capacity,
    ) -> Mixer {
        let mut bus_globals: Vec<u32> = (0..channels as u32).chain(set.taps.clone()).collect();
        let mut known: FxHashMap<u32, usize> = bus_globals.iter().copied().zip(0..).collect();
        let mut interpreter = (!is_native).then(Interpreter::default);
        let (mut pools, mut most_globals) = (Vec::new(), 0);
        for member @ (template, dependencies) in &set.members {
            let buses = dependencies.globals.iter().map(|&(global, _)| {
                *known.entry(global).or_insert_with(|| {
                    bus_globals.push(global);
                    bus_globals.len() - 1
                })
            });
            // A send can change places with a bus, which has one element more than a block.
            let group = VoiceGroup::with_capacity(template, room.voices, room.samples + 1);
            pools.push(VoicePool::new(member, buses.collect(), is_native, group));
            interpreter.iter_mut().for_each(|interpreter| interpreter.reserve(template));
            most_globals = most_globals.max(dependencies.globals.len());
        }
        let mut buses = vec![Buffer::default(); bus_globals.len()];
        buses.iter_mut().for_each(|bus| bus.resize(room.samples + 1));
        // At worst each voice and each send has a turn in a cycle. Lists that double as they grow take four times the room.
        let turns =
            if room.voices > 0 { room.voices + pools.len() * (most_globals + 1) + buses.len() } else { 0 };
        let scratch = Scratch::with_capacity(
            turns * (4 * Stepper::TURN_BYTES + 8 * most_globals + 128),
            room.stack_words,
        );
        let (planner, plan) = Planner::new(&pools, &bus_globals, &set.taps);
        let has_finishers = set.members.iter().any(|(_, dependencies)| dependencies.can_finish);
        Mixer {
            pools,
            buses,
            bus_globals,
            channels,
            stem_channels: set.taps.len(),
            globals,
            plan,
            planner,
            has_finishers,
            scratch,
            interpreter,
        }
    }

    /// Takes the voices and the globals' values from the mixer that it replaces.
    pub fn take_over(&mut self, earlier: &mut Mixer) {
        self.globals.iter_mut().zip(&earlier.globals).for_each(|(value, known)| *value = *known);
        for pool in &mut earlier.pools {
            if let Some(index) = self.pool_index(pool.wiring.template.order()) {
                self.pools[index].take_over(pool);
            }
        }
    }

    pub fn pool_index(&self, order: muvm_vm::Order) -> Option<usize> {
        self.pools.binary_search_by_key(&order, |pool| pool.wiring.template.order()).ok()
    }

    /// Leaves the sound in the first buses, and the voices that are over in their groups' `ended`.
    #[inline]
    pub fn compute(&mut self, block: &Block, driver: &mut impl Driver) {
        self.open_buses(block, driver);
        if self.interpreter.is_some() {
            self.interpret(block, driver);
        } else {
            (0..self.plan.tasks.len()).for_each(|task| self.run_task(task, block, driver));
            self.close_buses(block.length());
        }
        self.end_voices(block.samples.end);
    }

    #[inline]
    pub fn end_voices(&mut self, now: u64) {
        for VoicePool { wiring, groups, .. } in &mut self.pools {
            for group in groups {
                group.is_used = false;
                group.end_voices(&wiring.template, now);
            }
        }
    }

    #[inline]
    fn open_buses(&mut self, block: &Block, driver: &mut impl Driver) {
        let length = block.length();
        for ((bus, global), flow) in self.buses.iter_mut().zip(&self.bus_globals).zip(&self.plan.flows) {
            let before = self.globals[*global as usize];
            match *flow {
                Flow::Output | Flow::Sum => bus.reset(length, 0.0),
                Flow::Input(channel) => {
                    bus.resize(length);
                    driver.input(channel, block, bus);
                }
                Flow::Still | Flow::Ring(_) => bus.reset(length + 1, before),
                Flow::Cut { value, .. } => {
                    bus.reset(length + 1, value);
                    bus[0] = before;
                }
            }
        }
    }

    /// Keeps the globals' last values.
    #[inline]
    fn close_buses(&mut self, length: usize) {
        for ((bus, global), flow) in self.buses.iter().zip(&self.bus_globals).zip(&self.plan.flows) {
            let value = &mut self.globals[*global as usize];
            match flow {
                Flow::Output | Flow::Input(_) | Flow::Still => {}
                Flow::Sum => *value = bus[..length].iter().fold(*value, |sum, term| sum + term),
                Flow::Cut { .. } | Flow::Ring(_) => *value = bus[length],
            }
        }
    }

    #[inline]
    fn run_task(&mut self, task: usize, block: &Block, driver: &mut impl Driver) {
        let Mixer { pools, buses, plan, scratch, .. } = self;
        match plan.tasks[task].clone() {
            Task::Together(vertices)
                if driver.share((plan, &plan.vertices[vertices.clone()]), (pools, buses), block) =>
            {
                plan.vertices[vertices].iter().for_each(|vertex| pools[vertex.pool].sum_groups());
            }
            Task::Together(vertices) => {
                vertices.for_each(|vertex| self.run_independent(self.plan.vertices[vertex].pool, block))
            }
            Task::Alone(Vertex { pool, send: Some(send) }) => self.merge(pool, send),
            Task::Alone(Vertex { pool, send: None }) => self.run_alone(pool, block, driver),
            Task::Cycle(vertices) => match plan.vertices[vertices] {
                // One voice that shares an array only with itself can still run a block at a time.
                [vertex]
                    if pools[vertex.pool].note_count() <= 1
                        && pools[vertex.pool]
                            .wiring
                            .buses
                            .iter()
                            .all(|bus| plan.flows[*bus] != Flow::Ring(vertex)) =>
                {
                    self.run_alone(vertex.pool, block, driver)
                }
                ref vertices => cycle::run((plan, vertices), (pools, buses), (block, scratch), driver),
            },
        }
    }

    #[inline]
    fn run_independent(&mut self, index: usize, block: &Block) {
        let Mixer { pools, buses, plan, scratch, .. } = self;
        pools[index].run_groups(|wiring, group| {
            let read = |global: usize| {
                Bus::Read(&buses[wiring.buses[global]][plan.lead(wiring.buses[global], index)..])
            };
            scratch.arena.reset();
            group.begin(&wiring.template, block);
            group.run(&wiring.template, (block, scratch), 0..block.length(), read, &mut NoPrinter);
        });
    }

    fn run_alone(&mut self, index: usize, block: &Block, printer: &mut dyn Printer) {
        let Mixer { pools, buses, plan, scratch, .. } = self;
        pools[index].run_groups(|wiring, group| {
            scratch.arena.reset();
            let buses = wiring.cells(buses, &scratch.arena);
            let write = |global: usize| Bus::Write(&buses[global][plan.lead(wiring.buses[global], index)..]);
            group.begin(&wiring.template, block);
            group.run(&wiring.template, (block, scratch), 0..block.length(), write, printer);
        });
    }

    /// Adds what a pool has sent to its global of this index.
    #[inline]
    fn merge(&mut self, pool: usize, send: usize) {
        let VoicePool { wiring, groups, .. } = &mut self.pools[pool];
        let (index, bus) = (wiring.buses[send], &mut self.buses[wiring.buses[send]]);
        for sent in groups.iter_mut().filter(|group| group.is_used).map(|group| &mut group.sends[send]) {
            // Adding would also turn -0 into 0, which only a reader could tell.
            if self.plan.is_unread[index] && bus.is_clear() {
                std::mem::swap(sent, bus);
            } else {
                sent.empty_into(&mut bus[self.plan.lead(index, pool)..]);
            }
        }
    }

    /// The definition of what is heard: at each sample, each instrument in its order, and each note in that of its call.
    fn interpret(&mut self, block: &Block, printer: &mut dyn Printer) {
        let Mixer { pools, buses, bus_globals, globals, plan, interpreter: Some(interpreter), .. } = self
        else {
            return;
        };
        pools.iter_mut().for_each(|pool| pool.groups[0].ready_voices(block, false));
        for (at, sample) in block.samples.clone().enumerate() {
            for ((bus, global), flow) in buses.iter().zip(&*bus_globals).zip(&plan.flows) {
                if let Flow::Output | Flow::Input(_) = flow {
                    globals[*global as usize] = bus[at];
                }
            }
            for voice in pools.iter_mut().flat_map(|pool| &mut pool.groups[0].voices) {
                if (voice.note().start..voice.note().end).contains(&sample) {
                    interpreter.step(voice, globals, sample, block.limit, printer);
                    if voice.fault().is_some() && block.factory.is_some() {
                        return;
                    }
                }
            }
            let flows = buses.iter_mut().zip(&*bus_globals).zip(&plan.flows);
            for ((bus, global), _) in flows.filter(|(_, flow)| **flow == Flow::Output) {
                bus[at] = globals[*global as usize];
            }
        }
    }
}
