//! From the last ranks to the result: sorted here if they are few, or else by a job.

use std::io::{self, Read};

use anyhow::Result;

use super::Driver;
use super::checkpoint::journal::Stored;
use super::checkpoint::work_folder::{LABELLED, RANK_SAMPLE, RANKS, SORTED};
use super::file_system::FileSystem;
use super::hadoop::output;
use super::input::{Earlier, Reads};
use super::job::{Demand, Job, Source};
use super::planner::LABEL_FACTOR;
use super::rounds::stored;
use crate::error::{Damaged, ensure_whole};
use crate::graph::names::NameList;
use crate::graph::sample::keys_for;
use crate::mapreduce::blocks::file::{Files, Kind, Section};
use crate::mapreduce::input::Content;
use crate::mapreduce::plan::Stage;
use crate::mapreduce::ranks::{read_ranks, split_key};
use crate::mapreduce::result::{Form, RESULT_ROUND, has_summary_file};
use crate::mapreduce::sort::{LINE_BYTES, Sorter};
use crate::mapreduce::store::Fetched;
use crate::mapreduce::wire::counters::{Counter, Counters};
use crate::mapreduce::wire::inbox::Inbox;
use crate::mapreduce::wire::lines::read_lines;
use crate::mapreduce::wire::packed::{Record, Topic};
use crate::mapreduce::wire::task::MAX_REDUCERS;
use crate::solver::certificate::Proof;
use crate::uri::is_uri;
use crate::write::file::OutputFile;
use crate::write::report::{Destination, Outcome};
use crate::write::result::ResultWriter;
use crate::write::settled::Settled;
use crate::write::summary::Summary;
use crate::write::writer;

/// The most that the client of a cluster sorts, and that one reducer does.
const CLIENT_MEGABYTES: u64 = 256;
const REDUCER_MEGABYTES: u64 = 2048;

/// The folder that Hadoop is to write the result to, if any.
pub fn output_uri(destination: &Destination) -> Option<&str> {
    let uri = destination.output.as_deref().filter(|path| is_uri(path))?;
    uri.to_str().map(|uri| uri.trim_end_matches('/'))
}

impl Driver<'_> {
    pub(super) fn draft(&self, uri: &str) -> String {
        output::draft(uri, &self.journal.run)
    }

    pub(super) fn form(&self) -> Form {
        Form::of(
            self.request.settings.presentation.format,
            output_uri(&self.request.destination).is_some(),
        )
    }

    /// Writes the result and the report, given the `last` ranks in `folder`. False if the run gave up.
    pub(super) fn deliver(&mut self, last: Stored, folder: &str) -> Result<bool> {
        let (request, fs) = (self.request, self.work_folder.fs.clone());
        let uri = output_uri(&request.destination).zip(fs.hadoop());
        let draft = uri.map(|(uri, _)| self.draft(uri));
        let (output, summary) = if last.is_result {
            let summary = self.journal.progress.result.clone().unwrap_or_default().0;
            match draft.as_ref().zip(fs.hadoop()) {
                Some((draft, hadoop)) if draft != folder => {
                    self.fetch_whole(folder, last.checksum)?;
                    self.has_draft = true;
                    hadoop.shell().run(&["-cp", folder, draft])?;
                    (None, summary)
                }
                Some(_) => (None, summary),
                None => self.copy(folder, last.checksum, summary)?,
            }
        } else {
            let (output, mut summary) = self.put_in_order(last, folder, draft.as_deref())?;
            if request.settings.presentation.page {
                self.complete_page(&mut summary, last, folder)?;
            }
            (output, summary)
        };
        self.conclude(summary, || match uri.zip(draft) {
            Some(((uri, hadoop), draft)) => output::commit(hadoop, &draft, uri),
            None => output.map_or(Ok(()), OutputFile::commit),
        })
    }

    /// Writes the result to `draft`, or else to a file on this machine, which it returns.
    fn put_in_order(
        &mut self,
        last: Stored,
        folder: &str,
        draft: Option<&str>,
    ) -> Result<(Option<OutputFile>, Summary)> {
        let (settings, proofs) = (&self.request.settings, self.proofs_of_order(folder)?);
        let (last, folder) = match self.presentation().labelled {
            true => self.join_labels(last, folder)?,
            false => (last, folder.into()),
        };
        // Where the graph is on the cluster, nothing but lines of the result may come here.
        let only_result =
            !settings.stopping.plain && (settings.selection.top.is_none() || self.blocks() == 1);
        let here = self
            .work_folder
            .fs
            .hadoop()
            .map_or(u64::MAX, |_| CLIENT_MEGABYTES)
            .min(self.sort_megabytes());
        if let Some(draft) = draft {
            Ok((None, self.sort(last, &folder, draft, proofs)?.1))
        } else if self.held_bytes(last) <= here << 20 && (only_result || self.input.is_local()) {
            self.sort_here(last, &folder, &proofs)
        } else {
            let sorted = self.work_folder.own(SORTED);
            let (checksum, summary) = self.sort(last, &folder, &sorted, proofs)?;
            // Damage there is no round's.
            self.copy(&sorted, checksum, summary).map_err(|error| {
                match error.downcast::<Damaged>() {
                    Ok(damage) => anyhow::anyhow!("{damage}"),
                    Err(error) => error,
                }
            })
        }
    }

    /// The proof of each query's last ranks.
    fn last_proofs(&self) -> Result<Vec<Proof>> {
        if let Some(proofs) = &self.journal.progress.queries {
            return Ok(proofs.clone());
        }
        let equation = &self.request.settings.equation;
        let worst = match self.rows.last() {
            Some(row) => Proof::of_parts(equation, &[row.change])?,
            None => Proof::NO_BOUND,
        };
        Ok(vec![worst; equation.queries.len()])
    }

    /// The proofs by which the order of the ranks in `folder` is settled.
    fn proofs_of_order(&self, folder: &str) -> Result<Vec<Proof>> {
        let settings = &self.request.settings;
        // Under `--top`, a work folder of format 1 lacks the rank that follows each block's best.
        let lacks_next = settings.selection.top.is_some()
            && !settings.stopping.plain
            && folder != self.work_folder.own(RANKS);
        if lacks_next {
            return Ok(vec![Proof::NO_BOUND; settings.equation.queries.len()]);
        }
        self.last_proofs()
    }

    fn join_labels(&mut self, last: Stored, folder: &str) -> Result<(Stored, String)> {
        let ranks = Earlier {
            folder: folder.into(),
            checksum: last.checksum,
            content: Content::Ranks,
        };
        let (inputs, source) =
            self.input
                .for_mappers(&self.work_folder, Reads::Labels, Some(ranks))?;
        // A reducer holds each name of the ranks three times.
        let held = LABEL_FACTOR * self.input.label_bytes() + 3 * Self::bytes_of(last, u64::MAX);
        let reducers = held
            .div_ceil(self.sort_megabytes() << 20)
            .clamp(1, MAX_REDUCERS as u64);
        let output = self.work_folder.own(LABELLED);
        let counters = self.run_job(Job {
            name: "labels".into(),
            stage: Stage::Join { inputs },
            source,
            output: output.clone(),
            reducers: reducers as usize,
            mapper: self.mapper_demand(),
            reducer: Demand::of(((held / reducers) >> 20) + Demand::LITTLE.megabytes),
        })?;
        Ok((stored(last.round, &counters, true), output))
    }

    /// What the tasks that wrote the `parts` of a result in `folder` say of it, and of each query.
    pub(super) fn take_summary(
        &self,
        folder: &str,
        parts: usize,
        counters: &Counters,
    ) -> Result<(Summary, Vec<Proof>)> {
        let count = |counter| counters.get(counter) as u64;
        let (mut summary, mut proofs, fs) = (Summary::default(), Vec::new(), &self.work_folder.fs);
        if !has_summary_file(&self.request.settings) {
            summary.settled.insert(
                0,
                Settled {
                    nodes: count(Counter::Settled),
                    tied: count(Counter::Tied),
                },
            );
            (summary.formulas, summary.unlabelled) =
                (count(Counter::Formulas), count(Counter::Unlabelled));
            return Ok((summary, proofs));
        }
        let fetched = fs.fetch(folder, &Files::prefix(Kind::Sums, RESULT_ROUND))?;
        for part in 0..parts {
            let file = self
                .files()
                .open_in(folder, &fetched, Kind::Sums, RESULT_ROUND, part)?;
            summary.merge(file.get(Section::Summary)?);
            proofs = file.get(Section::Changes)?;
        }
        let paths: Vec<_> = (0..parts)
            .map(|part| format!("{folder}/{}", Files::name(Kind::Sums, RESULT_ROUND, part)))
            .collect();
        paths.chunks(1000).try_for_each(|paths| fs.remove(paths))?;
        Ok((summary, proofs))
    }

    fn sort_megabytes(&self) -> u64 {
        let most = self
            .journal
            .progress
            .plan
            .as_ref()
            .map_or(CLIENT_MEGABYTES, |plan| plan.most_megabytes);
        most.min(REDUCER_MEGABYTES)
    }

    /// What it takes to hold `lines` of the `last` ranks.
    fn bytes_of(last: Stored, lines: u64) -> u64 {
        let (all, name_bytes) = last.ranks.unwrap_or_default();
        lines.min(all) * (LINE_BYTES + name_bytes.div_ceil(all.max(1)))
    }

    /// What one sorter would hold. With `--top` that is up to three times the best lines, while it prunes.
    fn held_bytes(&self, last: Stored) -> u64 {
        let settings = &self.request.settings;
        let best = (settings.selection.top)
            .map(|top| top.saturating_mul(3 * settings.equation.queries.len()));
        Self::bytes_of(last, best.map_or(u64::MAX, |best| best as u64))
    }

    fn sort_here(
        &self,
        last: Stored,
        folder: &str,
        proofs: &[Proof],
    ) -> Result<(Option<OutputFile>, Summary)> {
        let settings = &self.settings()?;
        let mut sorter = Sorter::new(settings);
        let read = |parts: &mut dyn Read| read_ranks(settings, parts, |key| sorter.push(key));
        ensure_whole(
            folder,
            self.work_folder.fs.read_parts(folder, read)?,
            last.checksum,
        )?;
        let mut output = self.open_output()?;
        let mut result = ResultWriter::new(
            writer(&mut output, settings)?,
            settings,
            self.journal.progress.counts.nodes,
        );
        sorter.write(proofs, &mut result)?;
        let summary = result.finish()?;
        Ok((Some(output), summary))
    }

    /// Brings a result's parts to this machine, and checks them.
    fn fetch_whole(&self, folder: &str, checksum: i64) -> Result<Fetched> {
        let fetched = self.work_folder.fs.fetch(folder, "part-")?;
        let here = fetched.local_folder(folder).to_string_lossy();
        let read = FileSystem::Local
            .read_parts(&here, |parts| read_lines(parts, |_, _| self.script.check()))?;
        ensure_whole(folder, read, checksum)?;
        Ok(fetched)
    }

    /// Copies a finished result. Nothing may reach standard output before all of it is known to be sound.
    fn copy(
        &self,
        folder: &str,
        checksum: i64,
        mut summary: Summary,
    ) -> Result<(Option<OutputFile>, Summary)> {
        let (fetched, settings) = (self.fetch_whole(folder, checksum)?, self.settings()?);
        let mut output = self.open_output()?;
        FileSystem::Local.read_parts(&fetched.local_folder(folder).to_string_lossy(), |parts| {
            if self.form() == Form::Lines {
                return Ok(io::copy(
                    &mut io::BufReader::with_capacity(1 << 20, parts),
                    &mut output,
                )
                .map(drop)?);
            }
            let mut writer = writer(&mut output, &settings)?;
            read_lines(parts, |line, _| {
                let keys: NameList = Record::parse(line)?.value(Topic::Ranks)?;
                Ok(writer.write(keys.len(), &|index| split_key(keys.get(index)))?)
            })?;
            summary.formulas = writer.finish()?;
            Ok(())
        })?;
        Ok((Some(output), summary))
    }

    fn open_output(&self) -> Result<OutputFile> {
        self.script.check()?;
        self.progress.clear();
        OutputFile::create(self.request.destination.output.as_deref())
    }

    /// Has jobs write the result to `output`, as files in order. Returns its checksum too.
    fn sort(
        &mut self,
        last: Stored,
        folder: &str,
        output: &str,
        proofs: Vec<Proof>,
    ) -> Result<(i64, Summary)> {
        let (most, all) = (self.sort_megabytes() << 20, Self::bytes_of(last, u64::MAX));
        let held = self.held_bytes(last);
        // A sample cuts the ranges only about evenly.
        let parts = if held <= most {
            1
        } else {
            ((all + all / 4).div_ceil(most) as usize).min(MAX_REDUCERS)
        };
        let job = |name: &str, stage, output: &str, reducers, bytes: u64| Job {
            name: name.into(),
            stage,
            source: Source::folder(folder.into(), last.checksum, all),
            output: output.into(),
            reducers,
            mapper: Demand::LITTLE,
            reducer: Demand::of((bytes >> 20) + Demand::LITTLE.megabytes),
        };
        let mut points = NameList::default();
        if parts > 1 {
            let sample = self.work_folder.own(RANK_SAMPLE);
            let sample_bytes = 150 * keys_for(parts) as u64;
            self.run_job(job(
                "sample of the ranks",
                Stage::RankSample { parts },
                &sample,
                1,
                sample_bytes,
            ))?;
            let inbox = self
                .work_folder
                .fs
                .read_parts(&sample, |parts| Inbox::receive(parts))?;
            points = inbox.get(Topic::SplitPoints)?;
        }
        let counters = self.run_job(job(
            "sorting",
            Stage::Sort {
                points,
                form: self.form(),
                nodes: self.journal.progress.counts.nodes,
                proofs,
            },
            output,
            parts,
            held.min(most),
        ))?;
        Ok((
            counters.get(Counter::ChecksumWritten),
            self.take_summary(output, parts, &counters)?.0,
        ))
    }

    fn conclude(&self, summary: Summary, commit: impl FnOnce() -> Result<()>) -> Result<bool> {
        self.progress.clear();
        let outcome = Outcome {
            engine: self.request.cluster.engine,
            counts: self.journal.progress.counts,
            reducers: self.blocks(),
            jobs: self.jobs,
            rows: self.rows.clone(),
            proofs: self.last_proofs()?,
            summary,
            input: self.request.files.read_as(&self.input.description),
            phases: self.phases.clone(),
        };
        (self.request.destination).conclude(&self.request.settings, &outcome, self.progress, commit)
    }
}
