//! The options of the three programs, as the user types them. The doc comments here are the help texts,
//! from which the man pages and shell completions are made too.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueHint};

use super::input::InputOptions;
use super::values::{DANGLING_RULES, ENGINES, OUTPUT_FORMATS, SCALES, SIDES, one_of};
use crate::settings::{DEFAULT_DAMPING, Dangling, OutputFormat, Scale, Side};
use crate::write::report::Engine;

const EXAMPLES: &str = "\
Exit codes:
  0 done; 1 the run failed; 2 bad options or input; 3 not converged

Examples:
  pagerank links.tsv --top 10
  pagerank export.csv --weighted --source Paris -o ranks.tsv
  pagerank crawl.parquet --where follow=true --labels urls.tsv --html ranks.html
  pagerank links.tsv --queries queries.tsv --top 20
  pagerank links.tsv --explain Paris
  pagerank links.tsv --each --top 20 -o related.tsv
  pagerank links.tsv --engine pipe --iterations 5 --work-dir w --keep-rounds
  pagerank --engine hadoop hdfs:///links -o hdfs:///ranks
  pagerank prepare links.tsv | mapper | sort | reducer
  pagerank verify --ranks theirs.tsv links.tsv
  pagerank diff yesterday.tsv today.tsv --top 10";

const DIFF_HELP: &str = "\
The columns are node, change, old, new, old_position and new_position, with the largest absolute \
change first. A missing node counts as 0 and has no position. The max delta and the summed change \
go to standard error.

Examples:
  pagerank diff yesterday.tsv today.tsv --top 10
  pagerank diff --max-delta 1e-6 -q state4 state5 > /dev/null";

/// PageRank with a proven error: in memory, in a pipeline, or on Hadoop
#[derive(Parser)]
#[command(
    name = "pagerank",
    version,
    args_conflicts_with_subcommands = true,
    subcommand_negates_reqs = true,
    disable_help_subcommand = true,
    args_override_self = true,
    max_term_width = 100,
    override_usage = "pagerank [prepare|verify|diff] [OPTIONS] INPUT...",
    after_help = "See --help for all options, with examples.",
    after_long_help = EXAMPLES
)]
pub struct Pagerank {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub rank: Rank,
}

#[derive(Subcommand)]
pub enum Command {
    /// Convert a graph to the state lines that mapper reads
    #[command(args_override_self = true)]
    Prepare(Prepare),
    /// Prove a bound on the error of ranks from any tool
    #[command(args_override_self = true)]
    Verify(Verify),
    /// Compare two results, or two rounds of state
    #[command(args_override_self = true, after_help = DIFF_HELP)]
    Diff(Diff),
}

#[derive(Args)]
pub struct Rank {
    #[command(flatten)]
    pub input: InputOptions,
    #[command(flatten)]
    pub equation: EquationOptions,
    #[command(flatten)]
    pub stop: StoppingOptions,
    #[command(flatten)]
    pub output: OutputOptions,
    #[command(flatten)]
    pub lists: ListOptions,
    #[command(flatten)]
    pub engine: EngineOptions,
    #[command(flatten)]
    pub process: Process,
}

#[derive(Args)]
pub struct Prepare {
    /// Write the state lines to this file instead of standard output
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    #[command(flatten)]
    pub input: InputOptions,
    #[command(flatten)]
    pub equation: EquationOptions,
    #[command(flatten)]
    pub process: Process,
}

#[derive(Args)]
pub struct Verify {
    /// The ranks to check, as 'node rank' lines or a result in any format; a file, a folder or a URI
    #[arg(long, value_name = "FILE")]
    pub ranks: PathBuf,
    /// Exit with code 3 unless the total error is proven to be at most E [default: 1e-6]
    #[arg(long, value_name = "E", allow_hyphen_values = true)]
    pub tolerance: Option<f64>,
    /// Pass this setting to the Hadoop commands that read URIs (repeatable)
    #[arg(short = 'D', value_name = "KEY=VALUE", hide_short_help = true)]
    pub define: Vec<String>,
    #[command(flatten)]
    pub input: InputOptions,
    #[command(flatten)]
    pub equation: EquationOptions,
    #[command(flatten)]
    pub process: Process,
}

#[derive(Args)]
pub struct Diff {
    /// The earlier ranks: a result in any format, or state lines; a file, a folder of parts, a URI or -
    pub old: PathBuf,
    /// The later ranks, in the same or in another format
    pub new: PathBuf,
    /// Exit with code 3 if any node moved by E or more
    #[arg(long, value_name = "E", value_parser = above_zero, allow_hyphen_values = true)]
    pub max_delta: Option<f64>,
    /// List only the K largest changes, for each query if there are several
    #[arg(long, value_name = "K", value_parser = from_one, allow_negative_numbers = true)]
    pub top: Option<NonZeroUsize>,
    /// Add a column of labels, from 'id TAB label' lines or a table
    #[arg(long, value_name = "FILE")]
    pub labels: Option<PathBuf>,
    /// Write the rows to this file instead of standard output
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// The format of the rows; the file's name does not choose it [default: tsv]
    #[arg(long, value_parser = one_of(OUTPUT_FORMATS), value_name = "FORMAT")]
    pub output_format: Option<OutputFormat>,
    /// Pass this setting to the Hadoop command that fetches a URI (repeatable)
    #[arg(short = 'D', value_name = "KEY=VALUE")]
    pub define: Vec<String>,
    #[command(flatten)]
    pub process: Process,
}

#[derive(Args)]
#[command(next_help_heading = "The equation")]
pub struct EquationOptions {
    /// The probability of following a link
    #[arg(
        long,
        value_name = "D",
        default_value_t = DEFAULT_DAMPING,
        allow_hyphen_values = true
    )]
    pub damping: f64,
    /// Rank relative to this node (repeatable)
    #[arg(long, value_name = "ID", allow_hyphen_values = true)]
    pub source: Vec<String>,
    /// Rank relative to the nodes in this file, which has 'id [weight]' lines
    #[arg(long, value_name = "FILE", hide_short_help = true)]
    #[allow(rustdoc::broken_intra_doc_links)]
    pub sources: Option<PathBuf>,
    /// Compute one personalized ranking for each label in this file, which has
    /// 'label TAB node [TAB weight]' lines
    #[arg(long, value_name = "FILE", conflicts_with_all = ["source", "sources"], hide_short_help = true)]
    pub queries: Option<PathBuf>,
    /// Where the rank of a node without out-links goes: to the sources (teleport; all nodes if there
    /// are no sources), to all nodes (uniform), or nowhere (drop)
    #[arg(
        long,
        value_parser = one_of(DANGLING_RULES),
        value_name = "RULE",
        default_value = "teleport",
        hide_short_help = true
    )]
    pub dangling: Dangling,
    /// Make the ranks add up to 1, or to the number of nodes [default: one; reducer keeps the total
    /// of its input]
    #[arg(long, value_parser = one_of(SCALES), hide_short_help = true)]
    pub scale: Option<Scale>,
    /// Let each node keep the fraction 1 - D of its rank, instead of teleporting it
    #[arg(long, hide_short_help = true)]
    pub lazy: bool,
    /// Start from the ranks in this file, which has 'node rank' lines, such as an earlier result
    #[arg(long, value_name = "FILE", hide_short_help = true)]
    pub initial: Option<PathBuf>,
}

#[derive(Args)]
#[command(next_help_heading = "Stopping")]
pub struct StoppingOptions {
    /// The total error that is allowed [default: 1e-6]
    #[arg(long, value_name = "E", allow_hyphen_values = true, conflicts_with_all = ["max_delta", "iterations"])]
    pub tolerance: Option<f64>,
    /// Run textbook rounds, and stop after the first in which no node's rank changed by E or more
    #[arg(
        long,
        value_name = "E",
        allow_hyphen_values = true,
        conflicts_with = "iterations",
        hide_short_help = true
    )]
    pub max_delta: Option<f64>,
    /// Run exactly N textbook rounds
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    pub iterations: Option<u32>,
    /// Give up after N rounds, write the last ranks, and exit with code 3 [default: twice the rounds
    /// that are needed in theory]
    #[arg(long, value_name = "N", hide_short_help = true)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..), allow_negative_numbers = true)]
    pub max_iterations: Option<u32>,
    /// Run textbook rounds, each one step of the power method, instead of the faster methods
    #[arg(long, hide_short_help = true)]
    pub plain: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct OutputOptions {
    /// List only the K nodes with the highest ranks
    #[arg(long, value_name = "K", value_parser = from_one, allow_negative_numbers = true)]
    pub top: Option<NonZeroUsize>,
    /// Leave the source nodes out of the result
    #[arg(long, hide_short_help = true)]
    pub exclude_sources: bool,
    /// Instead of the ranks, list where this node's rank comes from
    ///
    /// The columns are from, rank and kind. There is a row for each node that links to NODE, one for the teleport
    /// and one for the dangling nodes. The rows add up to the rank of NODE. Only the memory engine can do this
    #[arg(long, value_name = "NODE", allow_hyphen_values = true, conflicts_with_all = NOT_WITH_EXPLAIN, hide_short_help = true)]
    pub explain: Option<String>,
    /// Write the ranks to this file once they are complete
    #[arg(short, long, value_name = "PATH")]
    pub output: Option<PathBuf>,
    /// With -o URI, replace an earlier result once the new one is complete; a local file is always replaced
    #[arg(long, requires = "output", hide_short_help = true)]
    pub overwrite: bool,
    /// The format of the result; the file's name does not choose it [default: tsv]
    #[arg(long, value_parser = one_of(OUTPUT_FORMATS), value_name = "FORMAT", hide_short_help = true)]
    pub output_format: Option<OutputFormat>,
    /// In Parquet and JSON Lines, write nodes and queries as integers; a name that is not one is an error
    #[arg(long, hide_short_help = true)]
    pub integer_ids: bool,
    /// Write a self-contained HTML page about the run and its result
    #[arg(long, value_name = "FILE", hide_short_help = true)]
    pub html: Option<PathBuf>,
    /// Write a JSON report with the graph's size, the error bound and the time of each round
    #[arg(long, value_name = "FILE", hide_short_help = true)]
    pub report: Option<PathBuf>,
}

/// An explanation is about one rank of one ranking, and lists no ranks that could be left out or drawn.
const NOT_WITH_EXPLAIN: [&str; 9] = [
    "queries",
    "each",
    "each_in",
    "exclude_sources",
    "exclude_linked",
    "exclude_unreached",
    "per_degree",
    "to_side",
    "html",
];

/// A ranking from every node has its own sources and its own rule for stopping.
const NOT_WITH_EACH: [&str; 10] = [
    "source",
    "sources",
    "queries",
    "lazy",
    "initial",
    "max_delta",
    "iterations",
    "max_iterations",
    "plain",
    "html",
];

#[derive(Args)]
#[command(next_help_heading = "Related nodes")]
pub struct ListOptions {
    /// List the --top K related nodes of every node
    ///
    /// The columns are query, node, rank and error. The true personalized rank is proven to be within rank plus or
    /// minus error. With --tolerance E, no error is above E
    #[arg(long, requires = "top", conflicts_with_all = NOT_WITH_EACH)]
    pub each: bool,
    /// As --each, but only for the nodes in this file, which has one name on each line or is a table
    #[arg(long, value_name = "FILE", requires = "top", conflicts_with_all = NOT_WITH_EACH, hide_short_help = true)]
    pub each_in: Option<PathBuf>,
    /// Leave out the nodes that a source already links to
    #[arg(long, hide_short_help = true)]
    pub exclude_linked: bool,
    /// Leave out the nodes whose rank is 0
    #[arg(long, hide_short_help = true)]
    pub exclude_unreached: bool,
    /// Divide each rank by the node's (weighted) in-degree, so that popular nodes do not fill every list
    #[arg(long, hide_short_help = true)]
    pub per_degree: bool,
    /// With --bipartite, the side of the sources. Their names then need no left: or right:
    #[arg(long, value_parser = one_of(SIDES), value_name = "SIDE", requires = "bipartite", hide_short_help = true)]
    pub from_side: Option<Side>,
    /// With --bipartite, the side to list. Its names are written, and its labels matched, without left: or right:
    #[arg(long, value_parser = one_of(SIDES), value_name = "SIDE", requires = "bipartite", hide_short_help = true)]
    pub to_side: Option<Side>,
}

#[derive(Args)]
#[command(next_help_heading = "Engines")]
pub struct EngineOptions {
    /// Where to run: memory (default), pipe or hadoop
    #[arg(long, value_parser = one_of(ENGINES), hide_possible_values = true)]
    pub engine: Option<Engine>,
    /// The number of blocks into which the graph is split, one for each reducer; with --each, the number
    /// of tasks that share the queries [default: the variable NUM_REDUCERS, or the number that should make the run shortest]
    #[arg(long, value_name = "N", value_parser = from_one, allow_negative_numbers = true, hide_short_help = true)]
    pub reducers: Option<NonZeroUsize>,
    /// The memory that the memory engine or one task may use. Links that do not fit are streamed from disk.
    /// Hadoop's containers get 768 MB more [default: what the cluster grants, or what this machine can spare]
    #[arg(long, value_name = "MB", hide_short_help = true)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=1 << 20), allow_negative_numbers = true)]
    pub block_memory: Option<u32>,
    /// Print the planned blocks, memory and jobs, with the reason, and start no job
    #[arg(long, hide_short_help = true)]
    pub dry_run: bool,
    /// The folder for the output of the rounds (iter1, iter2, ...); run the same command again to resume
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath, hide_short_help = true)]
    pub work_dir: Option<String>,
    /// Keep the output of every round in the work folder
    #[arg(long, hide_short_help = true)]
    pub keep_rounds: bool,
    /// Pass this setting to every Hadoop command; it overrides this tool's own settings (repeatable)
    #[arg(short = 'D', value_name = "KEY=VALUE", hide_short_help = true)]
    pub define: Vec<String>,
}

#[derive(Args)]
#[command(next_help_heading = "This process")]
pub struct Process {
    /// The number of worker threads, or of parallel tasks with --engine pipe [default: one for each core]
    #[arg(long, value_name = "N", hide_short_help = true)]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=1024), allow_negative_numbers = true)]
    pub threads: Option<u16>,
    /// Print no progress and no notes, only errors
    #[arg(short, long)]
    pub quiet: bool,
}

// The options that `mapper` and `reducer` share.
#[derive(Args)]
pub struct RoundOptions {
    /// Do the task that the driver describes in this file
    #[arg(long, value_name = "FILE", hide = true)]
    pub plan: Option<PathBuf>,
    #[command(flatten)]
    pub equation: EquationOptions,
}

/// The map step of one PageRank round: reads state lines, and writes each node's links and the
/// shares of its rank
#[derive(Parser)]
#[command(
    name = "mapper",
    version,
    args_override_self = true,
    max_term_width = 100
)]
#[command(
    after_help = "Of the options of the equation, mapper applies --initial and reducer applies the rest.\n\n\
    Example:\n  pagerank prepare links.tsv | mapper | sort | reducer"
)]
pub struct MapperOptions {
    /// Write one record for each link, as in the textbook, instead of summing the shares for each target
    #[arg(long)]
    pub no_combine: bool,
    #[command(flatten)]
    pub round: RoundOptions,
}

/// The reduce step of one PageRank round: reads the mapper's records, and writes the next state lines
#[derive(Parser)]
#[command(
    name = "reducer",
    version,
    args_override_self = true,
    max_term_width = 100
)]
#[command(
    after_help = "Of the options of the equation, mapper applies --initial and reducer applies the rest.\n\n\
    Example:\n  cat state0 | mapper | sort | reducer --source P1 > state1"
)]
pub struct ReducerOptions {
    /// Count the nodes that moved by E or more in the counter 'nodes that still moved' [default: 1e-6
    /// times the mean rank]
    #[arg(long, value_name = "E", value_parser = above_zero, allow_hyphen_values = true)]
    pub max_delta: Option<f64>,
    #[command(flatten)]
    pub round: RoundOptions,
}

fn above_zero(text: &str) -> Result<f64, &'static str> {
    let number = text
        .parse()
        .ok()
        .filter(|&number: &f64| number > 0.0 && number.is_finite());
    number.ok_or("give a number above 0, such as 1e-6")
}

fn from_one(text: &str) -> Result<NonZeroUsize, &'static str> {
    text.parse().or(Err("give a whole number of 1 or more"))
}
