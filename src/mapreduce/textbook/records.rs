//! Collects a reducer's input by node.
//!
//! A textbook reducer handles one key at a time. This one keeps all its nodes in memory, because the
//! totals that every new rank depends on may arrive last. So the records may come in any order.

use std::collections::HashSet;
use std::io::Read;
use std::mem;

use anyhow::Result;

use crate::error::{bad_input, quoted};
use crate::graph::names::{NameList, NameTable};
use crate::graph::sum::{Sum, sum};
use crate::mapreduce::wire::lines::read_lines;
use crate::mapreduce::wire::task::Task;
use crate::mapreduce::wire::text::{
    DANGLING_KEY, LINKS_TAG, MANY_NAMES, NAMES_TAG, NO_COMBINER_NEEDED, OTHER_LINKS_TAG, RANK_TAG,
    TOTALS_TAG, name_in_key,
};
use crate::state::escape::unescape;
use crate::state::{StateLine, parse_ranks};

/// The `TOTALS|` records of all mappers, added up.
pub struct MapperTotals {
    /// The number of nodes that have a state line.
    pub lines: u64,
    /// The rank of all nodes, with one sum for each query.
    rank: Vec<Sum>,
    /// The rank of the dangling nodes, with one sum for each query.
    dangling_rank: Vec<Sum>,
}

/// Everything that a reducer was sent. Nodes are numbered by their index in `names`.
#[derive(Default)]
pub struct NodeRecords {
    pub query_count: usize,
    pub names: NameTable,
    /// The sum of the shares, for each node and query. The values of a node are adjacent.
    shares: Vec<Sum>,
    /// The ranks, laid out like `shares`. They are the old ranks until they are replaced.
    ranks: Vec<f64>,
    /// For each node, whether it had a state line. Otherwise it is only the target of a link.
    pub has_line: Vec<bool>,
    /// The values of the `ADJ|` records.
    pub link_lists: NameList,
    /// The node to which each of `link_lists` belongs.
    pub link_list_owners: Vec<u32>,
    /// `None` if the records come from a user's own mapper.
    pub totals: Option<MapperTotals>,
    /// The sum of the `__dangling__` records, for each query.
    dangling_records: Vec<Sum>,
    /// The hashes of all names in the graph, if every mapper sent its own.
    pub name_hashes: Option<HashSet<u64>>,
    /// Whether a mapper saw too many names to send their hashes.
    has_too_many_names: bool,
    /// The numbers of the field that was parsed last, one for each query.
    values: Vec<f64>,
    /// The key and the node of the last record. In sorted input, that saves most look-ups.
    last_key: Vec<u8>,
    last_node: usize,
}

impl NodeRecords {
    /// Reads all records. Each holds one number for each query, or one number for all queries.
    pub fn read(task: &Task, input: impl Read, query_count: usize) -> Result<Self> {
        let mut records = Self {
            query_count,
            dangling_records: vec![Sum::default(); query_count],
            ..Self::default()
        };
        read_lines(input, |line, number| {
            let added = records.add(line);
            added.map_err(|fault| bad_input!("{}: {fault}", task.place(number)))
        })?;
        if records.has_too_many_names {
            records.name_hashes = None;
        }
        Ok(records)
    }

    #[inline]
    pub fn sum_of_shares(&self, node: usize, query: usize) -> f64 {
        self.shares[node * self.query_count + query].value()
    }

    /// The old rank of each node. A node without a state line has the rank 0.
    pub fn old_ranks(&self, query: usize) -> impl Iterator<Item = f64> + Clone {
        let by_node = self.ranks.chunks_exact(self.query_count);
        by_node.map(move |ranks| ranks[query])
    }

    pub fn replace_ranks(&mut self, query: usize, new_ranks: &[f64]) {
        let by_node = self.ranks.chunks_exact_mut(self.query_count);
        for (ranks, &new_rank) in by_node.zip(new_ranks) {
            ranks[query] = new_rank;
        }
    }

    /// A node's rank in each query.
    pub fn ranks_of(&self, node: usize) -> &[f64] {
        &self.ranks[node * self.query_count..][..self.query_count]
    }

    /// The total of the old ranks in the whole graph.
    pub fn total_rank(&self, query: usize) -> f64 {
        if let Some(totals) = &self.totals {
            return totals.rank[query].value();
        }
        // All rank arrives either as a share or as dangling rank.
        let shares = (0..self.has_line.len()).map(|node| self.sum_of_shares(node, query));
        sum(shares) + self.dangling_rank(query)
    }

    /// The total of the dangling nodes' old ranks in the whole graph.
    pub fn dangling_rank(&self, query: usize) -> f64 {
        match &self.totals {
            Some(totals) => totals.dangling_rank[query].value(),
            None => self.dangling_records[query].value(),
        }
    }

    /// Adds one record. The error says what is wrong with it.
    fn add(&mut self, line: &[u8]) -> Result<(), String> {
        if line.trim_ascii().is_empty() {
            return Ok(());
        }
        let tab = memchr::memchr(b'\t', line).filter(|&tab| tab > 0);
        let tab = tab.ok_or_else(|| not_a_record(line))?;
        let (key, value) = (&line[..tab], line[tab + 1..].trim_ascii());
        if let Some(links) = (value.strip_prefix(LINKS_TAG)).or(value.strip_prefix(OTHER_LINKS_TAG))
        {
            let node = self.node(key);
            self.link_list_owners.push(node as u32);
            self.link_lists.push(links);
        } else if let Some(rank) = value.strip_prefix(RANK_TAG) {
            let node = self.node(key);
            if mem::replace(&mut self.has_line[node], true) {
                return Err(format!(
                    "{} has several state lines that are far apart or were read by different \
                     mappers; merge them with `pagerank prepare`",
                    quoted(key)
                ));
            }
            self.parse_values(rank, line)?;
            self.ranks[node * self.query_count..][..self.query_count].copy_from_slice(&self.values);
        } else if let Some(totals) = value.strip_prefix(TOTALS_TAG) {
            self.add_totals(totals, line)?;
        } else if let Some(hashes) = value.strip_prefix(NAMES_TAG) {
            self.add_name_hashes(hashes)
                .ok_or_else(|| not_a_record(line))?;
        } else if key == DANGLING_KEY {
            self.parse_values(value, line)?;
            add_to_each(&mut self.dangling_records, &self.values);
        } else {
            let node = self.node(key);
            self.parse_values(value, line)?;
            add_to_each(&mut self.shares[node * self.query_count..], &self.values);
        }
        Ok(())
    }

    /// The number of the node with this key. A new node is added.
    fn node(&mut self, key: &[u8]) -> usize {
        if self.last_key == key {
            return self.last_node;
        }
        let node = self.names.intern(&unescape(name_in_key(key))) as usize;
        key.clone_into(&mut self.last_key);
        self.last_node = node;
        if node == self.has_line.len() {
            let value_count = (node + 1) * self.query_count;
            self.has_line.push(false);
            self.shares.resize(value_count, Sum::default());
            self.ranks.resize(value_count, 0.0);
        }
        node
    }

    /// Parses a field of `line` into `values`, with one value for each query.
    fn parse_values(&mut self, field: &[u8], line: &[u8]) -> Result<(), String> {
        if !parse_ranks(field, &mut self.values) {
            return Err(not_a_record(line));
        }
        match self.values[..] {
            [value] => self.values.resize(self.query_count, value),
            _ if self.values.len() == self.query_count => {}
            _ => {
                return Err(format!(
                    "{} does not have one value for each query; give reducer the same --queries as \
                     `pagerank prepare`",
                    quoted(field)
                ));
            }
        }
        Ok(())
    }

    fn add_totals(&mut self, value: &[u8], line: &[u8]) -> Result<(), String> {
        let fields: Vec<&[u8]> = value.split(|&byte| byte == b'\t').collect();
        let [lines, rank, dangling_rank] = fields[..] else {
            return Err(not_a_record(line));
        };
        let mut totals = self.totals.take().unwrap_or_else(|| MapperTotals {
            lines: 0,
            rank: vec![Sum::default(); self.query_count],
            dangling_rank: vec![Sum::default(); self.query_count],
        });
        let lines = str::from_utf8(lines).ok();
        let all_lines = lines.and_then(|lines| totals.lines.checked_add(lines.parse().ok()?));
        totals.lines = all_lines.ok_or_else(|| not_a_record(line))?;
        self.parse_values(rank, line)?;
        add_to_each(&mut totals.rank, &self.values);
        self.parse_values(dangling_rank, line)?;
        add_to_each(&mut totals.dangling_rank, &self.values);
        self.totals = Some(totals);
        Ok(())
    }

    /// Returns `None` if `hashes` is malformed.
    fn add_name_hashes(&mut self, hashes: &[u8]) -> Option<()> {
        if hashes == MANY_NAMES {
            self.has_too_many_names = true;
            return Some(());
        }
        for hash in str::from_utf8(hashes).ok()?.split(',') {
            let hash = u64::from_str_radix(hash, 16).ok()?;
            self.name_hashes.get_or_insert_default().insert(hash);
        }
        Some(())
    }
}

fn add_to_each(sums: &mut [Sum], values: &[f64]) {
    for (sum, &value) in sums.iter_mut().zip(values) {
        *sum += value;
    }
}

fn not_a_record(line: &[u8]) -> String {
    let is_state_line = StateLine::split(line).is_some_and(|state| {
        parse_ranks(state.rank, &mut Vec::new()) && state.links.names().next().is_some()
    });
    if is_state_line {
        return format!(
            "{} is a state line, but reducer reads a mapper's records; run `mapper | sort | reducer`. \
             If the job has `-combiner reducer`, remove that option: {NO_COMBINER_NEEDED}",
            quoted(line)
        );
    }
    format!(
        "{} is not a mapper's record ('node TAB share' or 'node TAB ADJ|n1,n2'); \
         run `mapper | sort | reducer`",
        quoted(line)
    )
}
