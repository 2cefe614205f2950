//! Turns the final ranks into the result: joins the labels, sorts the rows, and gathers the figures for the page.

use std::fs::File;

use anyhow::{Context, Result};

use super::checkpoint::work_folder::{LABELLED, PAGE, RANK_SAMPLE, SELECTED, SORTED};
use super::input::{Earlier, Reads};
use super::job::{Demand, Job, JobName, JobOutput, MapInput};
use super::phase::{FinalRanks, ResultParts};
use super::planner::{LABEL_MEMORY_FACTOR, RunPlan};
use super::run::Run;
use super::strategy::Strategy;
use crate::error::ensure_whole;
use crate::graph::names::NameList;
use crate::graph::sample::keys_for;
use crate::mapreduce::block_file::Section;
use crate::mapreduce::input::{InputContent, Inputs};
use crate::mapreduce::join::LabelJob;
use crate::mapreduce::link_rules::LinkRulesJob;
use crate::mapreduce::page::PageJob;
use crate::mapreduce::plan::Stage;
use crate::mapreduce::ranks::read_ranks;
use crate::mapreduce::result::{SUMMARY_ROUND, has_summary_file, summary_from_counters};
use crate::mapreduce::round_folders::FileKind;
use crate::mapreduce::sort::{RankSampleJob, SortJob};
use crate::mapreduce::sorter::Sorter;
use crate::mapreduce::wire::counters::Counters;
use crate::mapreduce::wire::inbox::Inbox;
use crate::mapreduce::wire::lines::LineWriter;
use crate::mapreduce::wire::packed::Topic;
use crate::mapreduce::wire::task::MAX_REDUCERS;
use crate::solver::certificate::Proof;
use crate::storage::Storage;
use crate::write::result::ResultWriter;
use crate::write::summary::{Summary, best_node_count};

/// The most memory that the client of a cluster, and that one reducer, may use for sorting.
const CLIENT_SORT_BYTES: u64 = 256 << 20;
const REDUCER_SORT_BYTES: u64 = 2048 << 20;

/// The memory of one sampled sort key, and of one link that the page job must remember for `--dedup`.
const BYTES_PER_SAMPLED_ROW: u64 = 150;
const BYTES_PER_DISTINCT_LINK: u64 = 40;

/// The number of paths that one command removes.
const PATHS_PER_REMOVAL: usize = 1000;

pub fn sort(run: &mut Run, plan: &RunPlan, ranks: &FinalRanks) -> Result<ResultParts> {
    let order_proofs = proofs_of_order(run, ranks);
    let mut rows = ranks.clone();
    if run.request.settings.selection.needs_links() {
        rows = apply_link_rules(run, plan, &rows)?;
    }
    if run.presentation().labelled {
        rows = join_labels(run, &rows)?;
    }
    let mut result = if client_can_sort(run, &rows) {
        sort_on_client(run, rows, &order_proofs)?
    } else {
        sort_in_job(run, rows, order_proofs)?
    };
    if run.presentation().page {
        add_page_figures(run, ranks, &mut result.summary)?;
    }
    Ok(result)
}

/// The proofs that decide which rows are settled.
fn proofs_of_order(run: &Run, ranks: &FinalRanks) -> Vec<Proof> {
    // Only a work folder of format 1 has the final ranks of blocks in a round. With `--top`, it lacks the rank
    // that follows the best ones of each block, so it proves nothing about the order.
    let is_format_1 =
        run.strategy() != Strategy::Textbook && run.is_latest_round(&ranks.output.folder);
    if is_format_1 && run.request.settings.selection.top.is_some() {
        return vec![Proof::NO_BOUND; ranks.proofs.len()];
    }
    ranks.proofs.clone()
}

/// The input of a job that reads `ranks` together with a part of the user's input.
fn input_with_ranks(run: &mut Run, reads: Reads, ranks: &FinalRanks) -> Result<(Inputs, MapInput)> {
    let ranks = Earlier {
        folder: ranks.output.folder.clone(),
        checksum: ranks.output.checksum,
        content: InputContent::Ranks,
    };
    run.input.for_mappers(&run.work_folder, reads, Some(ranks))
}

fn apply_link_rules(run: &mut Run, plan: &RunPlan, ranks: &FinalRanks) -> Result<FinalRanks> {
    let (inputs, input) = input_with_ranks(run, Reads::Graph, ranks)?;
    let output = run.work_folder.in_run_folder(SELECTED);
    let counters = run.run_job(Job {
        name: JobName::LinkRules,
        stage: Stage::LinkRules(LinkRulesJob {
            inputs,
            partitioner: plan.partitioner.clone(),
        }),
        input,
        output: output.clone(),
        reducers: plan.blocks(),
        mapper: run.planner.mapper_demand(),
        reducer: plan.block_demand(),
    })?;
    Ok(FinalRanks::written(output, &counters, ranks.proofs.clone()))
}

fn join_labels(run: &mut Run, ranks: &FinalRanks) -> Result<FinalRanks> {
    let (inputs, input) = input_with_ranks(run, Reads::Labels, ranks)?;
    // A reducer holds each name of the ranks three times.
    let bytes = LABEL_MEMORY_FACTOR * run.input.label_bytes() + 3 * ranks.bytes();
    let reducers = bytes
        .div_ceil(reducer_bytes(run))
        .clamp(1, MAX_REDUCERS as u64);
    let output = run.work_folder.in_run_folder(LABELLED);
    let counters = run.run_job(Job {
        name: JobName::Labels,
        stage: Stage::Labels(LabelJob { inputs }),
        input,
        output: output.clone(),
        reducers: reducers as usize,
        mapper: run.planner.mapper_demand(),
        reducer: Demand::holding(bytes / reducers),
    })?;
    Ok(FinalRanks::written(output, &counters, ranks.proofs.clone()))
}

/// The most memory that one reducer may use for labels or for sorting.
fn reducer_bytes(run: &Run) -> u64 {
    let plan = run.journal.completed.plan.as_ref();
    let allowed = plan.map_or(CLIENT_SORT_BYTES, |plan| plan.most_megabytes << 20);
    allowed.min(REDUCER_SORT_BYTES)
}

/// The memory that a single sorter would need. With `--top`, it holds up to three times the best rows while it prunes.
fn sorter_bytes(run: &Run, ranks: &FinalRanks) -> u64 {
    let settings = &run.request.settings;
    let rows = match settings.selection.top {
        Some(top) => ranks
            .rows
            .min(top.saturating_mul(3 * settings.equation.queries.len()) as u64),
        None => ranks.rows,
    };
    rows * ranks.bytes_per_row()
}

/// Sorting on the client saves a job.
fn client_can_sort(run: &Run, ranks: &FinalRanks) -> bool {
    let mut available = reducer_bytes(run);
    if !run.storage().is_local() {
        available = available.min(CLIENT_SORT_BYTES);
    }
    // If the graph is on the cluster, only the rows of the result may be copied to the client.
    let holds_only_result_rows = match run.strategy() {
        Strategy::OneTask => true,
        Strategy::Blocks => run.request.settings.selection.top.is_none(),
        Strategy::Textbook => false,
    };
    run.uri_output().is_none()
        && sorter_bytes(run, ranks) <= available
        && (holds_only_result_rows || run.input.is_local())
}

/// Does on this machine what the only reducer of a sort job would do.
fn sort_on_client(run: &Run, ranks: FinalRanks, order_proofs: &[Proof]) -> Result<ResultParts> {
    let settings = &run.settings()?;
    let mut sorter = Sorter::new(settings);
    let parts = run.storage().fetch_parts(&ranks.output.folder)?;
    let checksum = read_ranks(settings, parts.reader(), |key| sorter.push(key))?;
    ensure_whole(&ranks.output.folder, checksum, ranks.output.checksum)?;
    drop(parts);
    run.runner.script.check_interrupt()?;

    let folder = run.work_folder.local.join(SORTED).display().to_string();
    let write_part = || -> Result<(Summary, i64)> {
        Storage::Local.make_folder(&folder)?;
        let mut file = File::create(format!("{folder}/part-00000"))?;
        let mut out = LineWriter::new(&mut file);
        let mut writer = run.result_form().part_writer(&mut out, settings)?;
        let mut result =
            ResultWriter::new(&mut *writer, settings, run.journal.completed.counts.nodes);
        sorter.write(order_proofs, &mut result)?;
        let summary = result.into_summary();
        writer.finish()?;
        drop(writer);
        Ok((summary, out.finish()?))
    };
    let (summary, checksum) =
        write_part().with_context(|| format!("cannot write the sorted ranks to {folder}"))?;
    Ok(ResultParts {
        storage: Storage::Local,
        output: JobOutput { folder, checksum },
        summary,
        proofs: ranks.proofs,
    })
}

fn sort_in_job(run: &mut Run, ranks: FinalRanks, order_proofs: Vec<Proof>) -> Result<ResultParts> {
    let (needed, available) = (sorter_bytes(run, &ranks), reducer_bytes(run));
    let mut split_points = NameList::default();
    if needed > available {
        // Ranges that are chosen from a sample are not quite even, so each reducer gets a quarter to spare.
        let parts = (ranks.bytes() + ranks.bytes() / 4).div_ceil(available);
        split_points = choose_split_points(run, &ranks, (parts as usize).min(MAX_REDUCERS))?;
    }
    let reducers = split_points.len() + 1;
    let folder = match run.uri_output() {
        Some(output) => output.draft,
        None => run.work_folder.in_run_folder(SORTED),
    };
    let counters = run.run_job(Job {
        name: JobName::Sort,
        stage: Stage::Sort(SortJob {
            split_points,
            form: run.result_form(),
            nodes: run.journal.completed.counts.nodes,
            proofs: order_proofs,
        }),
        input: ranks.output.as_input(ranks.bytes()),
        output: folder.clone(),
        reducers,
        mapper: Demand::SMALL,
        reducer: Demand::holding(needed.min(available)),
    })?;
    let (summary, _) = take_summary(run, &folder, reducers, &counters)?;
    Ok(ResultParts {
        storage: run.storage().clone(),
        output: JobOutput::written(folder, &counters),
        summary,
        proofs: ranks.proofs,
    })
}

fn choose_split_points(run: &mut Run, ranks: &FinalRanks, parts: usize) -> Result<NameList> {
    let output = run.work_folder.in_run_folder(RANK_SAMPLE);
    run.run_job(Job {
        name: JobName::RankSample,
        stage: Stage::RankSample(RankSampleJob { parts }),
        input: ranks.output.as_input(ranks.bytes()),
        output: output.clone(),
        reducers: 1,
        mapper: Demand::SMALL,
        reducer: Demand::holding(BYTES_PER_SAMPLED_ROW * keys_for(parts) as u64),
    })?;
    read_records(run, &output)?.get(Topic::SplitPoints)
}

/// Adds the link counts of the best nodes, and the distribution of `ranks`, to `summary`.
fn add_page_figures(run: &mut Run, ranks: &FinalRanks, summary: &mut Summary) -> Result<()> {
    let (inputs, input) = input_with_ranks(run, Reads::Graph, ranks)?;
    // Each part of the result has added its own best nodes.
    summary
        .best
        .truncate(best_node_count(run.request.settings.selection.top));
    let best = summary
        .best
        .iter()
        .map(|best| best.node.as_bytes())
        .collect();
    let counts = run.journal.completed.counts;
    let distinct_links = if run.request.settings.dedup {
        // We expect the neighbours of five nodes to be at most as many as all nodes.
        let groups_of_five = summary.best.len().div_ceil(5) as u64;
        counts.links.min(groups_of_five * counts.nodes)
    } else {
        0
    };
    let output = run.work_folder.in_run_folder(PAGE);
    run.run_job(Job {
        name: JobName::Page,
        stage: Stage::Page(PageJob { inputs, best }),
        input,
        output: output.clone(),
        reducers: 1,
        mapper: run.planner.mapper_demand(),
        reducer: Demand::holding(BYTES_PER_DISTINCT_LINK * distinct_links),
    })?;
    let records = read_records(run, &output)?;
    summary.set_link_counts(records.get(Topic::Degrees)?);
    summary.histogram = records.get(Topic::Histogram)?;
    Ok(())
}

fn read_records(run: &Run, folder: &str) -> Result<Inbox> {
    Inbox::receive(run.storage().fetch_parts(folder)?.reader())
}

/// Returns the summary of the result that `parts` tasks wrote to `folder`, and any proofs that they stored with it.
/// Summary files are removed once they are read, because they are not part of the result.
pub fn take_summary(
    run: &Run,
    folder: &str,
    parts: usize,
    counters: &Counters,
) -> Result<(Summary, Vec<Proof>)> {
    if !has_summary_file(&run.request.settings) {
        return Ok((
            summary_from_counters(&run.request.settings, counters),
            Vec::new(),
        ));
    }
    let prefix = format!("{folder}/{}", FileKind::Sums.prefix(SUMMARY_ROUND));
    let fetched = run.storage().fetch_by_prefix(&[prefix])?;
    let (mut summary, mut proofs, mut paths) = (Summary::default(), Vec::new(), Vec::new());
    for part in 0..parts {
        let id = FileKind::Sums.of(SUMMARY_ROUND, part);
        let file = run.folders().open_in(folder, &fetched, id)?;
        summary.merge(file.get(Section::Summary)?);
        proofs.extend(file.get::<Vec<Proof>>(Section::Changes)?);
        paths.push(format!("{folder}/{}", id.name()));
    }
    for paths in paths.chunks(PATHS_PER_REMOVAL) {
        run.storage().remove(paths)?;
    }
    Ok((summary, proofs))
}
