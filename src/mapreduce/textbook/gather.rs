//! A plain reducer's input, gathered by node. It may come in any order, from any mappers.

use std::collections::HashSet;
use std::io::Read;

use anyhow::Result;

use crate::error::{bad_input, quoted};
use crate::graph::names::{NameList, NameTable};
use crate::graph::sum::{Sum, sum};
use crate::mapreduce::wire::lines::read_lines;
use crate::mapreduce::wire::task::Task;
use crate::mapreduce::wire::text::{
    DANGLING_KEY, LINKS_TAG, MANY_NAMES, NAMES_TAG, OTHER_LINKS_TAG, RANK_TAG, TOTALS_TAG,
    name_in_key,
};
use crate::state::escape::unescape;
use crate::state::parse_ranks;

/// The sums over all mappers.
pub struct Totals {
    pub lines: u64,
    /// For each query.
    pub rank: Vec<Sum>,
    pub dangling: Vec<Sum>,
}

pub struct Gathered {
    /// The number of queries.
    pub width: usize,
    pub nodes: NameTable,
    /// For each node, one for each query.
    pub inflow: Vec<Sum>,
    pub ranks: Vec<f64>,
    /// For each node, whether a state line gave its rank.
    pub has_line: Vec<bool>,
    /// The links fields, and whose each is.
    pub links: NameList,
    pub link_owners: Vec<u32>,
    /// `None` if the mapper was not ours.
    pub totals: Option<Totals>,
    /// What came under the dangling key.
    dangling: Vec<Sum>,
    /// The hashes of all the graph's names, if the mappers sent them.
    pub node_hashes: Option<HashSet<u64>>,
    many_names: bool,
    values: Vec<f64>,
    /// The last record's key and node. Sorted input has each key several times in a row.
    last: (Vec<u8>, usize),
}

impl Gathered {
    /// Reads records for `width` queries. A single value serves them all.
    pub fn read(task: &Task, input: impl Read, width: usize) -> Result<Self> {
        let mut all = Self {
            width,
            nodes: NameTable::default(),
            inflow: Vec::new(),
            ranks: Vec::new(),
            has_line: Vec::new(),
            links: NameList::default(),
            link_owners: Vec::new(),
            totals: None,
            dangling: vec![Sum::default(); width],
            node_hashes: None,
            many_names: false,
            values: Vec::new(),
            last: (Vec::new(), 0),
        };
        read_lines(input, |line, number| {
            all.add(line)
                .map_err(|fault| bad_input!("{}: {fault}", task.place(number)))
        })?;
        if all.many_names {
            all.node_hashes = None;
        }
        Ok(all)
    }

    /// The rank that the state held for `query`, and the dangling nodes' part of it.
    pub fn held(&self, query: usize) -> (f64, f64) {
        if let Some(totals) = &self.totals {
            return (totals.rank[query].value(), totals.dangling[query].value());
        }
        let shares = self.inflow.iter().skip(query).step_by(self.width);
        let dangling = self.dangling[query].value();
        (sum(shares.map(|share| share.value())) + dangling, dangling)
    }

    fn add(&mut self, line: &[u8]) -> Result<(), String> {
        if line.trim_ascii().is_empty() {
            return Ok(());
        }
        let tab = memchr::memchr(b'\t', line)
            .filter(|&tab| tab > 0)
            .ok_or_else(|| not_a_record(line))?;
        let (key, value) = (&line[..tab], line[tab + 1..].trim_ascii());
        if let Some(links) = value
            .strip_prefix(LINKS_TAG)
            .or(value.strip_prefix(OTHER_LINKS_TAG))
        {
            let node = self.node(key);
            self.link_owners.push(node as u32);
            self.links.push(links);
        } else if let Some(rank) = value.strip_prefix(RANK_TAG) {
            let node = self.node(key);
            if std::mem::replace(&mut self.has_line[node], true) {
                return Err(format!(
                    "{} has state lines far apart or in several files; merge them with `pagerank prepare`",
                    quoted(key)
                ));
            }
            self.parse(rank)?;
            self.ranks[node * self.width..][..self.width].copy_from_slice(&self.values);
        } else if let Some(totals) = value.strip_prefix(TOTALS_TAG) {
            self.add_totals(totals)
                .ok_or_else(|| not_a_record(line))??;
        } else if let Some(names) = value.strip_prefix(NAMES_TAG) {
            self.add_names(names).ok_or_else(|| not_a_record(line))?;
        } else if key == DANGLING_KEY {
            self.parse(value)?;
            add_all(&mut self.dangling, &self.values);
        } else {
            let node = self.node(key);
            self.parse(value)?;
            add_all(&mut self.inflow[node * self.width..], &self.values);
        }
        Ok(())
    }

    fn node(&mut self, key: &[u8]) -> usize {
        if self.last.0 == key {
            return self.last.1;
        }
        let node = self.nodes.intern(&unescape(name_in_key(key))) as usize;
        key.clone_into(&mut self.last.0);
        self.last.1 = node;
        if node == self.has_line.len() {
            self.has_line.push(false);
            self.inflow.resize((node + 1) * self.width, Sum::default());
            self.ranks.resize((node + 1) * self.width, 0.0);
        }
        node
    }

    /// Reads one value for each query into `values`.
    fn parse(&mut self, field: &[u8]) -> Result<(), String> {
        if !parse_ranks(field, &mut self.values) {
            return Err(not_a_record(field));
        }
        match self.values[..] {
            [value] => self.values.resize(self.width, value),
            _ if self.values.len() == self.width => {}
            _ => {
                return Err(format!(
                    "{} has not one value for each query; check --queries",
                    quoted(field)
                ));
            }
        }
        Ok(())
    }

    fn add_totals(&mut self, fields: &[u8]) -> Option<Result<(), String>> {
        let [lines, rank, dangling] = fields.split(|&byte| byte == b'\t').collect::<Vec<_>>()[..]
        else {
            return None;
        };
        let mut totals = self.totals.take().unwrap_or_else(|| Totals {
            lines: 0,
            rank: vec![Sum::default(); self.width],
            dangling: vec![Sum::default(); self.width],
        });
        totals.lines = totals
            .lines
            .checked_add(str::from_utf8(lines).ok()?.parse().ok()?)?;
        let added = [(rank, &mut totals.rank), (dangling, &mut totals.dangling)]
            .into_iter()
            .try_for_each(|(field, sums)| self.parse(field).map(|()| add_all(sums, &self.values)));
        self.totals = Some(totals);
        Some(added)
    }

    fn add_names(&mut self, hashes: &[u8]) -> Option<()> {
        if hashes == MANY_NAMES {
            self.many_names = true;
            return Some(());
        }
        for hash in str::from_utf8(hashes).ok()?.split(',') {
            self.node_hashes
                .get_or_insert_default()
                .insert(u64::from_str_radix(hash, 16).ok()?);
        }
        Some(())
    }
}

fn add_all(sums: &mut [Sum], values: &[f64]) {
    sums.iter_mut()
        .zip(values)
        .for_each(|(sum, &value)| *sum += value);
}

fn not_a_record(text: &[u8]) -> String {
    format!(
        "{} is not what a mapper writes ('node TAB share' or 'node TAB ADJ|n1,n2'); \
         run `mapper | sort | reducer`",
        quoted(text)
    )
}
