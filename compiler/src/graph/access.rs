//! How one sample's steps use each variable.

use muvm_ugens::{Val, Var};

use super::ir::{Action, Graph, Op, Step};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Access {
    pub reads: bool,
    pub adds: bool,
    pub sets: bool,
    /// Whether the value that it had before the sample can be read, or added to.
    pub exposed: bool,
    pub always_set: bool,
    /// The constant that it is always left with.
    pub left_with: Option<f64>,
}

impl Access {
    /// Whether a global is only added to.
    pub fn is_send(self) -> bool {
        self.adds && !self.reads && !self.sets
    }

    /// Whether a global is changed in a way that depends on the order of the notes.
    pub fn is_direct(self) -> bool {
        self.sets || self.adds && self.reads
    }
}

/// One for each of the graph's variables.
pub fn accesses(graph: &Graph) -> Vec<Access> {
    let mut accesses = accesses_in(&graph.steps, graph.vars.len());
    // The processor may change or read a port between any two samples.
    graph.ports.iter().for_each(|(_, var)| accesses[var.index()].exposed = true);
    accesses
}

/// The same for some of the steps of a graph with so many variables.
pub fn accesses_in(steps: &[Step], vars: usize) -> Vec<Access> {
    let mut accesses = vec![Access::default(); vars];
    follow(steps, &mut accesses, true);
    accesses
}

/// Gives the variables that these steps are the first to set for certain.
fn follow(steps: &[Step], accesses: &mut [Access], outermost: bool) -> Vec<Var> {
    let mut newly_set = Vec::new();
    for step in steps {
        let mut read = |var: Var| {
            let access = &mut accesses[var.index()];
            (access.reads, access.exposed) = (true, access.exposed || !access.always_set);
        };
        let mut set_now = Vec::new();
        match step.action {
            Action::Let(_, Op::Get(var)) => read(var),
            Action::Recurse { ref results, .. } => results.iter().for_each(|(_, var)| read(*var)),
            Action::Add(var, _) => {
                let access = &mut accesses[var.index()];
                *access = Access {
                    adds: true,
                    exposed: access.exposed || !access.always_set,
                    left_with: None,
                    ..*access
                };
            }
            Action::Set(var, value) => {
                let left_with =
                    if let (Val::Const(number), true) = (value, outermost) { Some(number) } else { None };
                accesses[var.index()] = Access { sets: true, left_with, ..accesses[var.index()] };
                set_now.push(var);
            }
            Action::If(_, ref yes, ref no) => {
                let (yes, no) = (follow_apart(yes, accesses), follow_apart(no, accesses));
                set_now.extend(yes.into_iter().filter(|var| no.contains(var)));
            }
            _ => step.action.inner().for_each(|inner| drop(follow_apart(inner, accesses))),
        }
        let first_time = |var: &Var| !std::mem::replace(&mut accesses[var.index()].always_set, true);
        newly_set.extend(set_now.into_iter().filter(first_time));
    }
    newly_set
}

/// Follows steps that may not run, or not to their end.
fn follow_apart(steps: &[Step], accesses: &mut [Access]) -> Vec<Var> {
    let newly_set = follow(steps, accesses, false);
    newly_set.iter().for_each(|var| accesses[var.index()].always_set = false);
    newly_set
}
