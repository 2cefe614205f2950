//! The strongly connected components of a block, in an order in which links only lead forwards.

use rayon::prelude::*;

use super::block::Block;

const UNSEEN: u32 = u32::MAX;
/// Marks a node whose component is complete. A block has fewer nodes than this, so the mark is above the number of
/// every visit.
const DONE: u32 = 1 << 31;

pub struct Components {
    /// The nodes, one component after another. Within a component, a node comes after as many of its in-neighbours as
    /// a depth-first search can arrange, so that a cycle has only one link that leads backwards.
    pub nodes: Vec<u32>,
    /// Where each node stands in `nodes`.
    pub places: Vec<u32>,
    components: Vec<Component>,
}

#[derive(Clone, Copy)]
pub struct Component {
    /// The number of components on the longest path that leads into this one. No link joins two components of the
    /// same level.
    level: u32,
    len: u32,
}

impl Component {
    pub fn len(self) -> usize {
        self.len as usize
    }
}

/// A node on the search's path.
struct Visit {
    node: u32,
    number: u32,
    /// How many of its in-links have been followed.
    followed: u32,
    /// How many nodes were waiting for their component when the visit began.
    waiting: u32,
    /// A lower bound on the level of the node's component.
    level: u32,
}

impl Components {
    pub fn of(block: &Block) -> Self {
        let (found, mut components) = search(block);
        components.par_sort_by_key(|(component, _)| component.level);
        let mut nodes = Vec::with_capacity(block.len());
        for &(component, start) in &components {
            nodes.extend_from_slice(&found[start as usize..][..component.len()]);
        }
        let mut places = found;
        for (place, &node) in (0..).zip(&nodes) {
            places[node as usize] = place;
        }
        Self {
            nodes,
            places,
            components: components.iter().map(|entry| entry.0).collect(),
        }
    }

    /// All components in order, in runs that have no link between their members. A component of more than
    /// `large` nodes is a run of its own.
    pub fn independent(&self, large: usize) -> impl Iterator<Item = &[Component]> {
        self.components
            .chunk_by(move |a, b| a.level == b.level && a.len().max(b.len()) <= large)
    }
}

/// Tarjan's algorithm on the in-links, without recursion. Returns the nodes by component, and each
/// component with its start among them.
fn search(block: &Block) -> (Vec<u32>, Vec<(Component, u32)>) {
    let (mut nodes, mut components) = (Vec::with_capacity(block.len()), Vec::new());
    // The earliest visit that each node is known to reach, or `DONE` plus the level of its component.
    let mut low = vec![UNSEEN; block.len()];
    let (mut path, mut waiting, mut visits) = (Vec::<Visit>::new(), Vec::new(), 0);
    for root in 0..block.len() as u32 {
        let mut next = (low[root as usize] == UNSEEN).then_some(root);
        loop {
            if let Some(node) = next {
                low[node as usize] = visits;
                path.push(Visit {
                    node,
                    number: visits,
                    followed: 0,
                    waiting: waiting.len() as u32,
                    level: 0,
                });
                visits += 1;
            }
            let Some(visit) = path.last_mut() else { break };
            let node = visit.node as usize;
            let (mut earliest, mut level) = (low[node], visit.level);
            let sources = &block.in_links(node).0[visit.followed as usize..];
            let lows = sources.iter().map(|&source| low[source as usize]);
            let mut seen = 0;
            for reached in lows.take_while(|&reached| reached != UNSEEN) {
                earliest = earliest.min(reached);
                level = level.max(reached.saturating_sub(DONE - 1));
                seen += 1;
            }
            (low[node], visit.level) = (earliest, level);
            visit.followed += seen;
            next = sources.get(seen as usize).copied();
            if next.is_some() {
                continue;
            }
            waiting.push(visit.node);
            let (is_first, before) = (earliest == visit.number, visit.waiting as usize);
            path.pop();
            if is_first {
                let len = (waiting.len() - before) as u32;
                components.push((Component { level, len }, nodes.len() as u32));
                for member in waiting.drain(before..) {
                    low[member as usize] = DONE + level;
                    nodes.push(member);
                }
            } else if let Some(parent) = path.last_mut() {
                parent.level = parent.level.max(level);
            }
        }
    }
    (nodes, components)
}
