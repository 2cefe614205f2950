//! Writes a reducer's nodes as state lines.

use std::iter;

use anyhow::Result;

use super::records::NodeRecords;
use crate::mapreduce::wire::lines::LineWriter;
use crate::number::parse_amount;
use crate::state::escape::unescape;
use crate::state::{LinkField, push_links, push_node};
use crate::write::lines::write_lines;

/// Writes the nodes in name order, so that the output does not depend on the order of the input.
pub fn write_state(records: &NodeRecords, out: &mut LineWriter) -> Result<()> {
    let names = records.names.list();
    let order = names.sorted(0..names.len() as u32);

    // The link lists of a node are `lists[starts[node]..starts[node + 1]]`.
    let owners = records.link_list_owners.iter().copied();
    let mut lists: Vec<(u32, &[u8])> = owners.zip(records.link_lists.iter()).collect();
    lists.sort_unstable();
    let mut starts = vec![0; names.len() + 1];
    for &(node, _) in &lists {
        starts[node as usize + 1] += 1;
    }
    for node in 0..names.len() {
        starts[node + 1] += starts[node];
    }

    let node_at = |index: usize| order[index] as usize;
    Ok(write_lines(out, order.len(), node_at, |line, node, _| {
        push_node(
            line,
            names.get(node),
            records.ranks_of(node).iter().copied(),
        );
        match &lists[starts[node]..starts[node + 1]] {
            [(_, list)] => line.extend_from_slice(list),
            several => push_merged_links(line, several),
        }
        line.push(b'\n');
    })?)
}

/// Joins the link lists of one node. Our mapper sends at most one, but a user's own may send several.
fn push_merged_links(line: &mut Vec<u8>, lists: &[(u32, &[u8])]) {
    let lists = lists.iter().map(|(_, list)| LinkField::new(list));
    let mut weights = Vec::new();
    if lists.clone().any(|list| list.weights().is_some()) {
        for list in lists.clone() {
            let given = list.weights().into_iter().flatten();
            let padded = given.filter_map(parse_amount).chain(iter::repeat(1.0));
            weights.extend(padded.take(list.names().count()));
        }
    }
    push_links(
        line,
        lists.flat_map(LinkField::names).map(unescape),
        &weights,
    );
}
