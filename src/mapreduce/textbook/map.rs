//! The mapper of a plain round: state lines in, shares and totals out, in bounded memory.

use std::collections::HashMap;
use std::io::Read;

use anyhow::Result;

use super::Reporting;
use super::node::Node;
use super::reduce::too_large;
use super::shares::Shares;
use crate::error::bad_input;
use crate::graph::block::Counts;
use crate::graph::names::{NameList, NameTable};
use crate::graph::sum::{Sum, normalize};
use crate::mapreduce::count_graph;
use crate::mapreduce::wire::keys::aimed_keys;
use crate::mapreduce::wire::lines::{LineWriter, read_lines};
use crate::mapreduce::wire::task::Task;
use crate::mapreduce::wire::text::{
    DANGLING_KEY, LINKS_TAG, NAMES_TAG, RANK_TAG, TOTALS_KEY, TOTALS_TAG, push_key,
};
use crate::number::push_floats;
use crate::state::escape::unescape;
use crate::state::{RANK_SEPARATOR, StateLine};

/// Lines wait in a buffer of this size, within which several lines for one node merge.
const LINES_BYTES: usize = 4 << 20;

/// Start values that replace the ranks of the state.
pub type Initial = HashMap<Vec<u8>, f64>;

/// Returns the checksum of the input. Ranks are multiplied by 2 to the `exponent`.
pub fn map(
    initial: Option<&Initial>,
    exponent: i32,
    reporting: Reporting,
    task: &Task,
    input: impl Read,
    out: &mut LineWriter,
) -> Result<i64> {
    let mut mapper = Mapper {
        task,
        initial,
        factor: 2_f64.powi(exponent),
        counts: Counts::default(),
        total: Vec::new(),
        dangling: Vec::new(),
        shares: Shares::new(reporting == Reporting::ByHand && task.reducers > 1),
    };
    let (mut waiting, mut first_number) = (NameList::default(), 1);
    let checksum = read_lines(input, |line, number| {
        waiting.push(line);
        if waiting.size() + 64 * waiting.len() >= LINES_BYTES {
            mapper.map_lines(&waiting, first_number, out)?;
            waiting.clear();
            first_number = number + 1;
        }
        Ok(())
    })?;
    mapper.map_lines(&waiting, first_number, out)?;
    mapper.finish(out)?;
    Ok(checksum)
}

struct Mapper<'a> {
    task: &'a Task,
    initial: Option<&'a Initial>,
    factor: f64,
    counts: Counts,
    /// For each query; empty before the first line.
    total: Vec<Sum>,
    dangling: Vec<Sum>,
    shares: Shares,
}

impl Mapper<'_> {
    fn map_lines(
        &mut self,
        lines: &NameList,
        first_number: u64,
        out: &mut LineWriter,
    ) -> Result<()> {
        let mut names = NameTable::default();
        let split = |(line, number)| {
            let line = StateLine::split(line)?;
            Some((names.intern(&unescape(line.node)), number, line))
        };
        let mut lines: Vec<_> = lines.iter().zip(first_number..).filter_map(split).collect();
        lines.sort_unstable_by_key(|&(name, number, _)| (name, number));

        let mut node = Node::default();
        for lines in lines.chunk_by(|a, b| a.0 == b.0) {
            node.clear();
            for (_, number, line) in lines {
                let width = Some(self.total.len()).filter(|&width| width > 0);
                node.add(line, width).map_err(|fault| {
                    bad_input!(
                        "{}: {fault}; a state line is 'node TAB rank TAB n1,n2', and `pagerank \
                         prepare` turns any graph into such lines",
                        self.task.place(*number)
                    )
                })?;
                self.total.resize(node.ranks.len(), Sum::default());
                self.dangling.resize(node.ranks.len(), Sum::default());
            }
            let name = names.list().get(lines[0].0 as usize);
            if let Some(initial) = self.initial {
                node.change_ranks(|_| initial.get(name).copied().unwrap_or(0.0));
            } else if self.factor != 1.0 {
                node.change_ranks(|rank| rank * self.factor);
            }
            self.map_node(name, &mut node, out)?;
        }
        Ok(())
    }

    fn map_node(&mut self, name: &[u8], node: &mut Node, out: &mut LineWriter) -> Result<()> {
        self.shares.note(name);
        push_key(&mut out.buffer, name);
        out.buffer.extend_from_slice(RANK_TAG);
        node.push_ranks(&mut out.buffer);
        out.end_line()?;
        push_key(&mut out.buffer, name);
        out.buffer.extend_from_slice(LINKS_TAG);
        node.push_links(&mut out.buffer);
        out.end_line()?;

        let degree = node.degree();
        let dangles = degree == 0 || !node.weights.is_empty() && !normalize(&mut node.weights);
        self.counts.nodes += 1;
        self.counts.links += degree as u64;
        self.counts.dangling += u64::from(dangles);
        for (query, &rank) in node.ranks.iter().enumerate() {
            self.total[query] += rank;
            self.dangling[query] += if dangles { rank } else { 0.0 };
        }
        if node.weights.is_empty() {
            node.ranks
                .iter_mut()
                .for_each(|rank| *rank /= degree as f64);
        }
        self.shares
            .add(node.targets(), &node.ranks, &node.weights, out)
    }

    fn finish(mut self, out: &mut LineWriter) -> Result<()> {
        if self.total.iter().any(|total| !total.value().is_finite()) {
            return Err(too_large());
        }
        self.shares.emit(out)?;
        let push_sums = |out: &mut LineWriter, sums: &[Sum]| {
            out.buffer.push(b'\t');
            let values = sums
                .iter()
                .map(|sum| sum.value())
                .chain(sums.is_empty().then_some(0.0));
            push_floats(&mut out.buffer, values, RANK_SEPARATOR);
        };
        if self.counts.dangling > 0 {
            out.buffer.extend_from_slice(DANGLING_KEY);
            push_sums(out, &self.dangling);
            out.end_line()?;
        }
        // Only one reducer sees the key above, but each needs the totals.
        let node_hashes = self.shares.hash_records();
        for key in aimed_keys(TOTALS_KEY, self.task.reducers) {
            for names in &node_hashes {
                out.buffer
                    .extend([&key, &b"\t"[..], NAMES_TAG, names].concat());
                out.end_line()?;
            }
            let nodes = self.counts.nodes.to_string();
            out.buffer
                .extend([&key, &b"\t"[..], TOTALS_TAG, nodes.as_bytes()].concat());
            push_sums(out, &self.total);
            push_sums(out, &self.dangling);
            out.end_line()?;
        }
        count_graph(self.task, self.counts);
        Ok(())
    }
}
