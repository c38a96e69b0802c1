//! An order of whole blocks that gives what one sample at a time would.
//!
//! A global's values over a block lie in one buffer, which its users take in turn. Its value runs on from each
//! sample to the next, so that is only possible where something cuts the ring: an output is cleared, a reverberator
//! leaves its bus at 0, a controller sets its global before reading it. Users after the cut work on the next
//! sample's element. Whatever still forms a cycle is stepped one sample at a time.

use std::collections::BTreeMap;

use muvm_compiler::graph::Access;
use muvm_compiler::predefined::OUTPUTS;
use muvm_vm::Score;
use petgraph::graphmap::DiGraphMap;

use crate::part::Part;
use crate::roles::roles;

/// In the order of one sample: by part, its notes and then what they send.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Node {
    pub part: usize,
    /// None runs the notes; else this adds what they sent to the role's global of that index.
    pub send: Option<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Flow {
    /// Starts from 0 at each sample.
    Output,
    /// Nothing writes it.
    Still,
    /// Nothing looks at it, so its buffer holds only what is added at each sample.
    Sum,
    /// Parts from this one on use the next sample's element, which starts with this value.
    Cut { from: usize, value: f64 },
    /// Its users are stepped, and its value is copied on from sample to sample.
    Ring,
}

#[derive(Debug)]
pub enum Task {
    /// Independent parts, whose strands can all run at once.
    Together(Vec<usize>),
    Alone(Node),
    /// The nodes in order, and the globals that are rings among them.
    Cycle(Vec<Node>, Vec<u32>),
}

#[derive(Debug)]
pub struct Plan {
    pub flows: BTreeMap<u32, Flow>,
    /// The globals that are only added to.
    pub unread: Vec<u32>,
    pub tasks: Vec<Task>,
    /// Whether the first task runs the sources and nothing else, and the others need only one thread.
    pub can_overlap: bool,
}

type Order = DiGraphMap<Node, (), rustc_hash::FxBuildHasher>;

impl Plan {
    /// `present` says which parts count. One that is not direct always does, whether it sounds or not.
    pub fn new(parts: &[Part], present: &[bool]) -> Plan {
        let mut order = Order::default();
        let mut users: BTreeMap<u32, Vec<(Node, Access)>> =
            (0..OUTPUTS as u32).map(|output| (output, Vec::new())).collect();
        // The users of each shared array, and under None those of external functions, which may keep state.
        let mut sharers: BTreeMap<Option<u32>, Vec<Node>> = BTreeMap::new();
        for (index, part) in parts.iter().enumerate().filter(|(index, _)| present[*index]) {
            let run = order.add_node(Node { part: index, send: None });
            for (send, &(global, access)) in part.role.globals.iter().enumerate() {
                let node = if access.is_send() { Node { send: Some(send), ..run } } else { run };
                if node != run {
                    order.add_edge(run, node, ());
                }
                users.entry(global).or_default().push((node, access));
            }
            let shared =
                part.role.arrays.iter().copied().map(Some).chain(part.role.calls_externals.then_some(None));
            shared.for_each(|thing| sharers.entry(thing).or_default().push(run));
        }
        sharers.values().for_each(|nodes| ring(&mut order, nodes));
        let flows: BTreeMap<u32, Flow> =
            users.iter_mut().map(|(global, users)| (*global, flow(&mut order, *global, users))).collect();
        let rings = users
            .iter()
            .filter(|(global, _)| flows[global] == Flow::Ring)
            .map(|(global, users)| (users[0].0, *global));
        let unread = users.iter().filter(|(_, users)| users.iter().all(|(_, access)| access.is_send()));
        let unread = unread.map(|(global, _)| *global).collect();
        let tasks = schedule(&order, parts, &rings.collect::<Vec<_>>());
        let can_overlap = matches!(&tasks[..], [Task::Together(first), others @ ..]
            if first.iter().all(|part| parts[*part].is_source())
                && !others.iter().any(|task| matches!(task, Task::Together(_))));
        Plan { flows, unread, tasks, can_overlap }
    }

    /// How far ahead in a global's buffer a part works: 0 or 1.
    pub fn lead(&self, global: u32, part: usize) -> usize {
        usize::from(matches!(self.flows[&global], Flow::Cut { from, .. } if part >= from))
    }
}

/// The instruments that are stepped while all of a score's instruments sound.
pub fn instruments_in_cycles(score: &Score) -> Vec<u32> {
    let parts: Vec<Part> = roles(score).into_iter().map(|role| Part::new(role, false)).collect();
    let tasks = Plan::new(&parts, &vec![true; parts.len()]).tasks;
    let nodes = tasks.iter().flat_map(|task| if let Task::Cycle(nodes, _) = task { &nodes[..] } else { &[] });
    nodes.filter(|node| node.send.is_none()).map(|node| parts[node.part].role.instrument).collect()
}

fn ring(order: &mut Order, nodes: &[Node]) {
    for (node, next) in nodes.iter().zip(nodes.iter().cycle().skip(1)) {
        order.add_edge(*node, *next, ());
    }
}

fn flow(order: &mut Order, global: u32, users: &mut [(Node, Access)]) -> Flow {
    let writes = |access: &Access| access.adds || access.sets;
    let cut = users.iter().find_map(|(node, access)| match access.left_with {
        Some(value) => Some(Flow::Cut { from: node.part + 1, value }),
        None => (access.always_set && !access.exposed).then_some(Flow::Cut { from: node.part, value: 0.0 }),
    });
    let flow = match cut {
        _ if (global as usize) < OUTPUTS => Flow::Output,
        _ if !users.iter().any(|(_, access)| writes(access)) => Flow::Still,
        _ if users.iter().all(|(_, access)| access.is_send()) => Flow::Sum,
        Some(cut) => cut,
        None => {
            ring(order, &users.iter().map(|(node, _)| *node).collect::<Vec<_>>());
            return Flow::Ring;
        }
    };
    if let Flow::Cut { from, .. } = flow {
        users.rotate_left(users.partition_point(|(node, _)| node.part < from));
    }
    // Readers need not wait for one another.
    let (mut writer, mut readers) = (None, Vec::new());
    for (node, access) in users {
        let earlier = if writes(access) { std::mem::take(&mut readers) } else { Vec::new() };
        for earlier in earlier.into_iter().chain(writer) {
            order.add_edge(earlier, *node, ());
        }
        if writes(access) { writer = Some(*node) } else { readers.push(*node) }
    }
    flow
}

/// Puts each task as early as it can go, so that as many parts as possible run together.
fn schedule(order: &Order, parts: &[Part], rings: &[(Node, u32)]) -> Vec<Task> {
    // Even levels hold the parts that run together, and odd ones what lies between.
    let mut levels: BTreeMap<Node, usize> = BTreeMap::new();
    let mut tasks: BTreeMap<usize, Vec<Task>> = BTreeMap::new();
    for mut nodes in petgraph::algo::kosaraju_scc(order).into_iter().rev() {
        nodes.sort_unstable();
        let (first, is_cycle) = (nodes[0], nodes.len() > 1 || order.contains_edge(nodes[0], nodes[0]));
        let is_together = !is_cycle && first.send.is_none() && parts[first.part].is_independent;
        let before = nodes.iter().flat_map(|node| order.neighbors_directed(*node, petgraph::Incoming));
        let earliest = before.filter_map(|node| levels.get(&node)).map(|level| level | 1).max().unwrap_or(0);
        let level = if is_together { earliest.next_multiple_of(2) } else { earliest | 1 };
        levels.extend(nodes.iter().map(|node| (*node, level)));
        let tasks = tasks.entry(level).or_default();
        match tasks.last_mut() {
            Some(Task::Together(parts)) => parts.push(first.part),
            _ if is_together => tasks.push(Task::Together(vec![first.part])),
            _ if is_cycle => {
                let rings = rings
                    .iter()
                    .filter(|(user, _)| nodes.binary_search(user).is_ok())
                    .map(|(_, global)| *global)
                    .collect();
                tasks.push(Task::Cycle(nodes, rings));
            }
            _ => tasks.push(Task::Alone(first)),
        }
    }
    tasks.into_values().flatten().collect()
}
