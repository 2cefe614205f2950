//! The jobs that sort the final ranks. Each reducer of the sort writes one range of the result.

use std::io::Read;

use anyhow::Result;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::context::{JobContext, MapReduce};
use super::ranks::{KeyPacker, is_listed, query_of_key, read_ranks};
use super::result::{ResultForm, ResultPart};
use super::sample::send_sample;
use super::sorter::{ROW_BYTES, Sorter};
use super::wire::lines::{LineWriter, read_lines};
use super::wire::packed::{Outbox, PackedRecord, Topic};
use super::wire::task::Task;
use crate::graph::names::NameList;
use crate::graph::node_names::Named;
use crate::graph::sample::{Sample, keys_for, split_points};
use crate::solver::certificate::Proof;
use crate::write::result::ResultWriter;

/// Samples the final ranks, and chooses the split points of a result that is too large for one reducer.
///
/// This is a job of its own because a textbook round does not know that it is the last one, and because
/// the sample must include the labels, which are joined after the last round.
#[derive(Serialize, Deserialize)]
pub struct RankSampleJob {
    pub parts: usize,
}

impl MapReduce for RankSampleJob {
    fn map(
        &self,
        context: &JobContext,
        _: &Task,
        input: &mut (dyn Read + Send),
        out: &mut LineWriter,
    ) -> Result<i64> {
        let mut sample = Sample::new(keys_for(self.parts) / 8);
        let checksum = read_ranks(&context.settings, input, |key| {
            sample.offer(xxh3_64(key), key);
            Ok(())
        })?;
        send_sample(&mut Outbox::new(out, 1), Topic::Keys, &sample)?;
        Ok(checksum)
    }

    fn reduce(
        &self,
        _: &JobContext,
        _: &Task,
        input: &mut dyn Read,
        out: &mut LineWriter,
    ) -> Result<()> {
        let mut sample = Sample::new(keys_for(self.parts));
        read_lines(input, |line, _| {
            sample.merge(&PackedRecord::parse(line)?.value(Topic::Keys)?);
            Ok(())
        })?;
        let costs = sample.costs(|key| (key.len() as u64 + ROW_BYTES) as f64);
        let points = split_points(costs.collect(), self.parts, <[u8]>::cmp);
        Outbox::new(out, 1).send(0, Topic::SplitPoints, &points)
    }
}

#[derive(Serialize, Deserialize)]
pub struct SortJob {
    /// The first sort key of each reducer except the first.
    pub split_points: NameList,
    pub form: ResultForm,
    /// The number of nodes in the graph.
    pub nodes: u64,
    /// The proof of each query.
    pub proofs: Vec<Proof>,
}

impl MapReduce for SortJob {
    fn map(
        &self,
        context: &JobContext,
        _: &Task,
        input: &mut (dyn Read + Send),
        out: &mut LineWriter,
    ) -> Result<i64> {
        let (settings, points) = (&context.settings, &self.split_points);
        let point_queries: Vec<Option<usize>> = points.iter().map(query_of_key).collect();
        let mut packer = KeyPacker::new(out, points.len() + 1);
        // A split point may lie within a query. To apply `--top`, the reducer after that point must know how
        // many rows of the query go to earlier reducers.
        let mut rows_just_before = vec![0_usize; points.len()];
        let checksum = read_ranks(settings, input, |key| {
            if !is_listed(settings, key) {
                return Ok(());
            }
            let reducer = points.partition_point(|point| point <= key);
            if point_queries.get(reducer) == Some(&query_of_key(key)) {
                rows_just_before[reducer] += 1;
            }
            packer.push(reducer, key)
        })?;
        packer.flush()?;

        let mut earlier_rows = 0;
        for (point, &query) in point_queries.iter().enumerate() {
            if point > 0 && point_queries[point - 1] != query {
                earlier_rows = 0;
            }
            earlier_rows += rows_just_before[point];
            (packer.outbox()).send_whole(point + 1, Topic::Preceding, &(query, earlier_rows))?;
        }
        Ok(checksum)
    }

    fn reduce(
        &self,
        context: &JobContext,
        task: &Task,
        input: &mut dyn Read,
        out: &mut LineWriter,
    ) -> Result<()> {
        let mut sorter = Sorter::new(&context.settings);
        read_lines(input, |line, _| {
            let record = PackedRecord::parse(line)?;
            if record.header.topic == Topic::Preceding {
                if let (Some(query), rows) = record.value(Topic::Preceding)? {
                    sorter.add_earlier_rows(query, rows);
                }
                return Ok(());
            }
            let keys: NameList = record.value(Topic::Ranks)?;
            keys.iter().try_for_each(|key| sorter.push(key))
        })?;
        let part = ResultPart {
            settings: &context.settings,
            form: self.form,
        };
        part.write(context, task, out, |writer| {
            let mut result = ResultWriter::new(writer, &context.settings, self.nodes);
            sorter.write(&self.proofs, &mut result)?;
            Ok((result.into_summary(), Vec::new()))
        })
    }
}
