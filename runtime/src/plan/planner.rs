//! Makes the plan anew whenever it depends on an instrument that has begun or ceased to sound, without allocating.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::Range;

use bumpalo::Bump;
use bumpalo::collections::Vec as ArenaVec;
use muvm_compiler::graph::Access;
use muvm_compiler::predefined::{INPUTS, OUTPUTS};
use serde::{Deserialize, Serialize};

use super::components::components;
use super::{Flow, Plan, Task, Vertex};
use crate::pool::VoicePool;

/// Pairs of indexes into [`Planner::vertices`]: the first must come before the second.
type Edges<'a> = ArenaVec<'a, (usize, usize)>;

/// After so many plans in a row that each held for fewer samples than there are pools, planning costs more than stepping.
const MOST_BRIEF_PLANS: u32 = 4;

pub struct Planner {
    vertices: Vec<Vertex>,
    /// For each bus, its global, and the vertices that use it.
    users: Vec<(usize, Vec<(usize, Access)>)>,
    /// The users of each shared array, and the vertices with side effects. Each set must take turns at every sample.
    sharers: Vec<Vec<usize>>,
    /// The pools that overwrite a global. Only these are left out of the plan while they are silent.
    pub direct: Vec<usize>,
    pub history: History,
    has_planned: bool,
    /// The globals that take the channels of the stems.
    taps: Range<u32>,
    most_edges: usize,
    arena: Bump,
}

/// What the next plan depends on. A checkpoint keeps it, since a general plan adds up notes in another order.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct History {
    /// For each pool, whether the last plan counted it.
    present: Vec<bool>,
    /// Before this sample the plan holds wherever direct pools start and end, since it steps all that they write.
    pub general_until: u64,
    is_general: bool,
    /// When the last plan was made, and how many in a row have been brief.
    planned_at: Option<u64>,
    brief_plans: u32,
}

impl History {
    /// Gives whether a block that starts now needs a new plan.
    #[inline]
    fn update(&mut self, direct: &[usize], pools: &[VoicePool], now: u64) -> bool {
        if self.is_general && now < self.general_until {
            return false;
        }
        let mut is_stale = self.planned_at.is_none() || self.is_general;
        for &pool in direct {
            let sounds = pools[pool].busy_until > now;
            is_stale |= std::mem::replace(&mut self.present[pool], sounds) != sounds;
        }
        if is_stale {
            let span = pools.len() as u64;
            let was_brief =
                self.planned_at.replace(now).is_some_and(|before| now.wrapping_sub(before) < span);
            self.brief_plans =
                if was_brief && !self.is_general { self.brief_plans.saturating_add(1) } else { 0 };
            if self.brief_plans >= MOST_BRIEF_PLANS {
                self.general_until = now + span;
            }
            self.is_general = now < self.general_until;
            // A general plan counts every pool, or the order of its sums would depend on where blocks end.
            if self.is_general {
                self.present.fill(true);
            }
        }
        is_stale
    }
}

impl Planner {
    /// `globals` gives each bus's global. The plan has room for whatever the planner puts in it.
    pub fn new(pools: &[VoicePool], globals: &[u32], taps: &Range<u32>) -> (Planner, Plan) {
        let (mut vertices, mut sharers) = (Vec::new(), BTreeMap::<Option<u64>, Vec<usize>>::new());
        let mut users: Vec<_> = globals.iter().map(|global| (*global as usize, Vec::new())).collect();
        for (pool, wiring) in pools.iter().map(|pool| &pool.wiring).enumerate() {
            let (run, dependencies) = (vertices.len(), &wiring.dependencies);
            vertices.push(Vertex { pool, send: None });
            for (send, (&(_, access), bus)) in dependencies.globals.iter().zip(&wiring.buses).enumerate() {
                vertices.extend(access.is_send().then_some(Vertex { pool, send: Some(send) }));
                users[*bus].1.push((if access.is_send() { vertices.len() - 1 } else { run }, access));
            }
            let arrays = dependencies.arrays.iter().copied().map(Some);
            for shared in arrays.chain(dependencies.has_side_effects().then_some(None)) {
                sharers.entry(shared).or_default().push(run);
            }
        }
        let sharers: Vec<_> = sharers.into_values().collect();
        let uses = users.iter().map(|(_, users)| users.len()).chain(sharers.iter().map(Vec::len));
        let most_edges = vertices.len() + 2 * uses.sum::<usize>();
        let plan = Plan {
            flows: vec![Flow::Still; globals.len()],
            is_unread: vec![false; globals.len()],
            tasks: Vec::with_capacity(vertices.len()),
            vertices: Vec::with_capacity(vertices.len()),
            can_overlap: false,
        };
        let direct = (0..pools.len()).filter(|pool| pools[*pool].wiring.is_direct).collect();
        let history = History { present: vec![true; pools.len()], ..History::default() };
        let (taps, arena) = (taps.clone(), Bump::with_capacity(256 * most_edges + 1024));
        (
            Planner {
                vertices,
                users,
                sharers,
                direct,
                history,
                has_planned: false,
                taps,
                most_edges,
                arena,
            },
            plan,
        )
    }

    /// Gives false if the history cannot be that of these pools.
    pub fn restore(&mut self, history: History) -> bool {
        let fits = history.present.len() == self.history.present.len();
        if fits {
            (self.history, self.has_planned) = (history, false);
        }
        fits
    }

    /// Makes the plan suit a block that starts now.
    #[inline]
    pub fn update(&mut self, plan: &mut Plan, pools: &[VoicePool], now: u64) {
        if self.history.update(&self.direct, pools, now) || !self.has_planned {
            self.has_planned = true;
            self.arena.reset();
            let mut edges = self.connect(plan);
            edges.sort_unstable();
            self.schedule(plan, pools, &edges);
        }
    }

    fn is_present(&self, vertex: usize) -> bool {
        self.history.present[self.vertices[vertex].pool]
    }

    /// Finds each bus's flow, and what must come before what.
    fn connect(&self, plan: &mut Plan) -> Edges<'_> {
        let mut edges = Edges::with_capacity_in(self.most_edges, &self.arena);
        let mut run = 0;
        for (index, vertex) in self.vertices.iter().enumerate() {
            if vertex.send.is_none() { run = index } else { edges.push((run, index)) }
        }
        for sharers in &self.sharers {
            ring(&mut edges, sharers.iter().copied().filter(|vertex| self.is_present(*vertex)));
        }
        for (bus, (global, all)) in self.users.iter().enumerate() {
            let mut users = ArenaVec::with_capacity_in(all.len(), &self.arena);
            users.extend(all.iter().copied().filter(|(vertex, _)| self.is_present(*vertex)));
            plan.is_unread[bus] = users.iter().all(|(_, access)| access.is_send());
            plan.flows[bus] = self.flow(*global, &users);
            match plan.flows[bus] {
                Flow::Ring(_) => ring(&mut edges, users.iter().map(|(vertex, _)| *vertex)),
                Flow::Cut { from, .. } => {
                    let before = users.partition_point(|(vertex, _)| self.vertices[*vertex].pool < from);
                    users.rotate_left(before);
                    chain(&mut edges, &users);
                }
                _ => chain(&mut edges, &users),
            }
        }
        edges
    }

    fn flow(&self, global: usize, users: &[(usize, Access)]) -> Flow {
        let cut = |&(vertex, access): &(usize, Access)| {
            let pool = self.vertices[vertex].pool;
            match access.left_with {
                Some(value) => Some(Flow::Cut { from: pool + 1, value }),
                None => {
                    (access.always_set && !access.exposed).then_some(Flow::Cut { from: pool, value: 0.0 })
                }
            }
        };
        if global < OUTPUTS || self.taps.contains(&(global as u32)) {
            Flow::Output
        } else if INPUTS.contains(&global) {
            Flow::Input(global - INPUTS.start)
        } else if !users.iter().any(|(_, access)| writes(access)) {
            Flow::Still
        } else if users.iter().all(|(_, access)| access.is_send()) {
            Flow::Sum
        } else {
            users
                .iter()
                .find_map(cut)
                .filter(|_| !self.history.is_general)
                .unwrap_or(Flow::Ring(self.vertices[users[0].0]))
        }
    }

    /// Puts each task as early as it can go, so that as many pools as possible run together.
    fn schedule(&self, plan: &mut Plan, pools: &[VoicePool], edges: &[(usize, usize)]) {
        let (count, arena) = (self.vertices.len(), &self.arena);
        let component = components(count, edges, arena);
        let from = |vertex: usize| {
            edges[edges.partition_point(|edge| edge.0 < vertex)..]
                .iter()
                .take_while(move |edge| edge.0 == vertex)
        };
        let mut sorted = ArenaVec::with_capacity_in(count, arena);
        sorted.extend((0..count).filter(|vertex| self.is_present(*vertex)));
        sorted.sort_unstable_by_key(|vertex| (Reverse(component[*vertex]), *vertex));
        // Even levels hold the pools that run together, and odd ones what lies between.
        let (earliest, mut tasks) =
            (arena.alloc_slice_fill_copy(count, 0_usize), ArenaVec::with_capacity_in(count, arena));
        for members in sorted.chunk_by(|one, other| component[*one] == component[*other]) {
            let first = self.vertices[members[0]];
            let is_cycle = members.len() > 1 || from(members[0]).any(|edge| edge.1 == members[0]);
            let is_together = !is_cycle && first.send.is_none() && pools[first.pool].wiring.is_independent;
            let level = earliest[component[members[0]]];
            let level = if is_together { level.next_multiple_of(2) } else { level | 1 };
            for (_, to) in members.iter().flat_map(|member| from(*member)) {
                earliest[component[*to]] = earliest[component[*to]].max(level | 1);
            }
            tasks.push((level, tasks.len(), is_cycle, members));
        }
        tasks.sort_unstable();
        plan.tasks.clear();
        plan.vertices.clear();
        for level in tasks.chunk_by(|one, other| one.0 == other.0) {
            let first = plan.vertices.len();
            for &(level, _, is_cycle, members) in level {
                let start = plan.vertices.len();
                plan.vertices.extend(members.iter().map(|member| self.vertices[*member]));
                if !level.is_multiple_of(2) {
                    let vertices = start..plan.vertices.len();
                    plan.tasks.push(if is_cycle {
                        Task::Cycle(vertices)
                    } else {
                        Task::Alone(plan.vertices[start])
                    });
                }
            }
            plan.tasks
                .extend(level[0].0.is_multiple_of(2).then_some(Task::Together(first..plan.vertices.len())));
        }
        plan.can_overlap = !self.history.is_general
            && matches!(&plan.tasks[..], [Task::Together(first), others @ ..]
            if plan.vertices[first.clone()].iter().all(|vertex| pools[vertex.pool].wiring.is_source)
                && !others.iter().any(|task| matches!(task, Task::Together(_))));
    }
}

fn writes(access: &Access) -> bool {
    access.adds || access.sets
}

fn ring(edges: &mut Edges, vertices: impl Iterator<Item = usize> + Clone) {
    edges.extend(vertices.clone().zip(vertices.cycle().skip(1)));
}

/// Keeps a bus's users in order, except that readers need not wait for one another.
fn chain(edges: &mut Edges, users: &[(usize, Access)]) {
    let mut writer: Option<usize> = None;
    for (index, (vertex, access)) in users.iter().enumerate() {
        let earlier = match writer {
            _ if writes(access) => writer.replace(index).unwrap_or(0)..index,
            Some(writer) => writer..writer + 1,
            None => 0..0,
        };
        edges.extend(users[earlier].iter().map(|(earlier, _)| (*earlier, *vertex)));
    }
}
