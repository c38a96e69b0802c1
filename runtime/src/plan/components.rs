//! The strongly connected components of a graph, by Tarjan's method. It runs on the audio thread, so it uses an arena
//! and no recursion.

use bumpalo::Bump;
use bumpalo::collections::Vec as ArenaVec;

const UNSEEN: usize = usize::MAX;

/// Gives each vertex's component. Every edge leads to a component of the same or a lower number.
/// The edges must be sorted.
pub fn components<'a>(vertices: usize, edges: &[(usize, usize)], arena: &'a Bump) -> &'a [usize] {
    let [component, seen_at, lowest] = [(); 3].map(|()| arena.alloc_slice_fill_copy(vertices, UNSEEN));
    // The vertices that have no component yet, and the path to the present vertex with each one's next edge.
    let (mut open, mut path) =
        (ArenaVec::with_capacity_in(vertices, arena), ArenaVec::with_capacity_in(vertices, arena));
    let (mut seen, mut found) = (0, 0);
    let first_edge = |vertex: usize| edges.partition_point(|(from, _)| *from < vertex);
    for root in 0..vertices {
        path.extend((seen_at[root] == UNSEEN).then(|| (root, first_edge(root))));
        while let Some((vertex, edge)) = path.pop() {
            if seen_at[vertex] == UNSEEN {
                (seen_at[vertex], lowest[vertex], seen) = (seen, seen, seen + 1);
                open.push(vertex);
            }
            match edges.get(edge).filter(|(from, _)| *from == vertex) {
                Some(&(_, to)) if seen_at[to] == UNSEEN => {
                    path.extend([(vertex, edge), (to, first_edge(to))])
                }
                Some(&(_, to)) => {
                    if component[to] == UNSEEN {
                        lowest[vertex] = lowest[vertex].min(lowest[to]);
                    }
                    path.push((vertex, edge + 1));
                }
                None if lowest[vertex] == seen_at[vertex] => {
                    while let Some(member) = open.pop() {
                        component[member] = found;
                        if member == vertex {
                            break;
                        }
                    }
                    found += 1;
                }
                None => {}
            }
        }
    }
    component
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cycles_are_found_and_edges_lead_downwards() {
        let (edges, arena) = ([(0, 1), (1, 2), (2, 0), (2, 3), (3, 4), (4, 3), (5, 1)], Bump::new());
        assert_eq!(components(7, &edges, &arena), [1, 1, 1, 0, 0, 2, 3]);
    }
}
