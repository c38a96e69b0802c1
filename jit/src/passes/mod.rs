//! Rewrites of an R-time graph that leave its results the same to the bit.

mod branches;
mod elements;
mod exits;
mod forward;
mod loops;
mod repeats;
mod selects;
mod sends;

use muvm_compiler::graph::{Graph, prune};

use crate::variant::Variant;

pub struct Pass {
    pub name: &'static str,
    pub summary: &'static str,
    /// Gives whether it changed anything.
    run: fn(&mut Graph, &Variant) -> bool,
}

/// In the order in which they run.
static PASSES: &[Pass] = &[
    Pass {
        name: "branches",
        summary: "keeps only the I-time branches that the note takes",
        run: branches::run,
    },
    Pass { name: "exits", summary: "turns EXIT and RETURN into plain branches", run: exits::run },
    Pass { name: "loops", summary: "writes out the turns of a short loop", run: loops::run },
    Pass { name: "sends", summary: "adds to each global once, at the end", run: sends::run },
    Pass { name: "selects", summary: "computes both sides of an IF, and picks one", run: selects::run },
    Pass {
        name: "forward",
        summary: "uses a value instead of reading it back from its variable",
        run: forward::run,
    },
    Pass {
        name: "repeats",
        summary: "computes a value once, however often it is written",
        run: repeats::run,
    },
    Pass {
        name: "elements",
        summary: "uses a value instead of reading it back from its array",
        run: elements::run,
    },
];

/// Brings the steps that a note runs to the top of the graph, and keeps the dividers of its banks.
pub fn straighten(graph: &mut Graph, variant: &Variant) {
    branches::run(graph, variant);
    exits::run(graph, variant);
}

/// Shows what each value is used for, which is much quicker than running every pass.
pub fn follow_variables(graph: &mut Graph, variant: &Variant) {
    forward::run(graph, variant);
    prune(graph);
}

/// Gives the passes that changed the graph.
pub fn run_all(graph: &mut Graph, variant: &Variant) -> Vec<&'static Pass> {
    graph.remove_dividers();
    let applied = PASSES.iter().filter(|pass| (pass.run)(graph, variant)).collect();
    prune(graph);
    applied
}
