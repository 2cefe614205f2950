//! The job that applies `--exclude-linked` and `--per-degree` to the final ranks of several blocks. Each node's ranks
//! and the links into it are sent to the reducer of its block.

use std::io::Read;
use std::mem;

use anyhow::Result;
use foldhash::{HashMap, HashSet};
use serde::{Deserialize, Serialize};

use super::context::{JobContext, MapReduce};
use super::input::{InputItem, Inputs};
use super::partition::Partitioner;
use super::ranks::{KeyPacker, key, split_key};
use super::route::Router;
use super::wire::counters::Counter;
use super::wire::lines::{LineWriter, read_lines};
use super::wire::packed::{Outbox, PackedRecord, Topic, record_bytes};
use super::wire::task::Task;
use crate::graph::batch::Batch;
use crate::graph::builder::GraphBuilder;
use crate::graph::csr::{Csr, RowOrder};
use crate::graph::in_degrees::InDegrees;
use crate::graph::names::NameList;
use crate::graph::node_names::{Named, Names};
use crate::records::Records;
use crate::settings::Settings;

/// The rows of in-links are built in strips of this many bits.
const STRIP_BITS: u32 = 16;

#[derive(Serialize, Deserialize)]
pub struct LinkRulesJob {
    pub inputs: Inputs,
    pub partitioner: Partitioner,
}

impl MapReduce for LinkRulesJob {
    fn map(
        &self,
        context: &JobContext,
        task: &Task,
        input: &mut (dyn Read + Send),
        out: &mut LineWriter,
    ) -> Result<i64> {
        let settings = &context.settings;
        let sources = settings
            .equation
            .sources()
            .map(|source| source.name.as_bytes());
        let sources: HashSet<&[u8]> = sources.collect();
        let mut router = Router::new(&self.partitioner, Outbox::new(out, task.reducers));
        let mut keys = vec![NameList::default(); task.reducers];
        let checksum = self
            .inputs
            .read(context, task, input, None, &mut |item| match item {
                InputItem::Batch(batch) if settings.selection.per_degree => {
                    router.add(&reversed(batch, |_| true))
                }
                InputItem::Batch(batch) => {
                    router.add(&reversed(batch, |name| sources.contains(name)))
                }
                InputItem::Rank(key) => {
                    let block = self.partitioner.block_of(split_key(key).node);
                    keys[block].push(key);
                    if keys[block].size() < record_bytes(task.reducers) {
                        return Ok(());
                    }
                    (router.outbox()).send_whole(block, Topic::Ranks, &mem::take(&mut keys[block]))
                }
                InputItem::Record(_) => Ok(()),
            })?;
        for (block, keys) in keys.iter().enumerate() {
            router.outbox().send_whole(block, Topic::Ranks, keys)?;
        }
        router.finish().map(|()| checksum)
    }

    fn reduce(
        &self,
        context: &JobContext,
        task: &Task,
        input: &mut dyn Read,
        out: &mut LineWriter,
    ) -> Result<()> {
        let (mut builder, mut keys) = (
            GraphBuilder::spilling(context.budget())?,
            Records::default(),
        );
        read_lines(input, |line, _| {
            let record = PackedRecord::parse(line)?;
            if record.header.topic == Topic::Batch {
                return builder.add(record.value(Topic::Batch)?);
            }
            let more: NameList = record.value(Topic::Ranks)?;
            more.iter().for_each(|key| keys.push(&[key]));
            keys.spill()
        })?;
        task.status("counting links");
        let links = InLinks::of(builder, &context.settings)?;

        let mut packer = KeyPacker::new(out, 1);
        let (mut rows, mut name_bytes) = (0, 0);
        for old_key in keys.iter() {
            let old_key = old_key?;
            let row = split_key(&old_key);
            let node = links.names.find(row.node);
            if node.is_some_and(|node| links.excluded.contains(&(row.query, node))) {
                continue;
            }
            let divisor = node
                .and_then(|node| links.divisors.get(node))
                .unwrap_or(&1.0);
            packer.push(0, &key(row.query, row.rank / divisor, row.node))?;
            (rows, name_bytes) = (rows + 1, name_bytes + row.node.len());
        }
        task.count(Counter::Ranks, rows);
        task.count(Counter::RankBytes, name_bytes as i64);
        packer.flush()
    }
}

/// The links of `batch` whose source `is_wanted`, each from its target to its source.
fn reversed(batch: Batch, is_wanted: impl Fn(&[u8]) -> bool) -> Batch {
    let (mut links, mut weights) = (Vec::new(), Vec::new());
    for (at, &[source, target]) in batch.links.iter().enumerate() {
        if is_wanted(batch.name(source, &mut itoa::Buffer::new())) {
            links.push([target, source]);
            weights.extend(batch.weights.get(at));
        }
    }
    Batch {
        names: batch.names,
        links,
        weights,
        ..Batch::default()
    }
}

/// What the rules need to know about the links into one block.
struct InLinks {
    names: Names,
    /// It is empty without `--per-degree`.
    divisors: Vec<f64>,
    /// The queries and nodes of the rows that `--exclude-linked` leaves out.
    excluded: HashSet<(usize, usize)>,
}

impl InLinks {
    /// `builder` has the reversed links.
    fn of(builder: GraphBuilder, settings: &Settings) -> Result<Self> {
        let (edges, selection) = (builder.finish()?, settings.selection);
        let names = edges.names;
        let mut queries_of_source: HashMap<usize, Vec<usize>> = HashMap::default();
        for (number, query) in settings.equation.queries.iter().enumerate() {
            let sources = query.sources.iter().filter(|_| selection.exclude_linked);
            for source in sources.filter_map(|source| names.find(source.name.as_bytes())) {
                queries_of_source.entry(source).or_default().push(number);
            }
        }
        let order = settings.row_order(RowOrder::AsGiven);
        let strips = Csr::build(edges.links, names.len(), STRIP_BITS, order, |link| link)?;
        let rows = (strips.iter()).flat_map(|strip| (0..strip.len()).map(|row| strip.row(row)));
        let (mut degrees, mut excluded) = (InDegrees::new(names.len()), HashSet::default());
        for (target, (sources, weights)) in rows.enumerate() {
            for (at, &source) in sources.iter().enumerate() {
                degrees.add(target as u32, weights.get(at).copied().unwrap_or(1.0));
                let queries = queries_of_source
                    .get(&(source as usize))
                    .into_iter()
                    .flatten();
                excluded.extend(queries.map(|&query| (query, target)));
            }
        }
        let divisors = selection.per_degree.then(|| degrees.into_divisors(&names));
        Ok(Self {
            divisors: divisors.transpose()?.unwrap_or_default(),
            names,
            excluded,
        })
    }
}
