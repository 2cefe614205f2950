//! The command lines as typed. Help, man pages and completions all come from here.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueHint};

use super::input::Input;
use super::values::{DANGLING_RULES, ENGINES, OUTPUT_FORMATS, SCALES, one_of};
use crate::settings::{DEFAULT_DAMPING, Dangling, OutputFormat, Scale};
use crate::write::report::Engine;

const EXAMPLES: &str = "\
Exit codes:
  0 done; 1 the run failed; 2 bad options or input; 3 not converged

Examples:
  pagerank links.tsv --top 10
  pagerank export.csv --weighted --source Paris -o ranks.tsv
  pagerank crawl.parquet --where follow=true --labels urls.tsv --html ranks.html
  pagerank links.tsv --queries queries.tsv --top 20
  pagerank links.tsv --engine pipe --iterations 5 --work-dir w --keep-rounds
  pagerank --engine hadoop hdfs:///links -o hdfs:///ranks
  pagerank prepare links.tsv | mapper | sort | reducer
  pagerank verify --ranks theirs.tsv links.tsv";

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
    override_usage = "pagerank [prepare|verify] [OPTIONS] INPUT...",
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
    /// Write any input as round-0 state lines for mapper and reducer
    #[command(args_override_self = true)]
    Prepare(Prepare),
    /// Bound the error of a rank file from any tool
    #[command(args_override_self = true)]
    Verify(Verify),
}

#[derive(Args)]
pub struct Rank {
    #[command(flatten)]
    pub input: Input,
    #[command(flatten)]
    pub equation: EquationOptions,
    #[command(flatten)]
    pub stop: Stop,
    #[command(flatten)]
    pub output: OutputOptions,
    #[command(flatten)]
    pub engine: EngineOptions,
    #[command(flatten)]
    pub process: Process,
}

#[derive(Args)]
pub struct Prepare {
    /// Write the state here instead of to standard output
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    #[command(flatten)]
    pub input: Input,
    #[command(flatten)]
    pub equation: EquationOptions,
    #[command(flatten)]
    pub process: Process,
}

#[derive(Args)]
pub struct Verify {
    /// The 'node rank' lines to check
    #[arg(long, value_name = "FILE")]
    pub ranks: PathBuf,
    /// Exit 3 unless the summed error is proven at most E [default: 1e-6]
    #[arg(long, value_name = "E", allow_hyphen_values = true)]
    pub tolerance: Option<f64>,
    #[command(flatten)]
    pub input: Input,
    #[command(flatten)]
    pub equation: EquationOptions,
    #[command(flatten)]
    pub process: Process,
}

#[derive(Args)]
#[command(next_help_heading = "The equation")]
pub struct EquationOptions {
    /// The chance of following a link
    #[arg(
        long,
        value_name = "D",
        default_value_t = DEFAULT_DAMPING,
        allow_hyphen_values = true
    )]
    pub damping: f64,
    /// Personalize: teleport to this node (repeatable)
    #[arg(long, value_name = "ID", allow_hyphen_values = true)]
    pub source: Vec<String>,
    /// Personalize: teleport to the nodes in these 'id [weight]' lines
    #[arg(long, value_name = "FILE", hide_short_help = true)]
    #[allow(rustdoc::broken_intra_doc_links)]
    pub sources: Option<PathBuf>,
    /// Many personalized rankings at once, from 'label TAB node [TAB weight]' lines
    #[arg(long, value_name = "FILE", conflicts_with_all = ["source", "sources"], hide_short_help = true)]
    pub queries: Option<PathBuf>,
    /// Where the rank of a node without out-links goes; drop lets it leak
    #[arg(
        long,
        value_parser = one_of(DANGLING_RULES),
        value_name = "RULE",
        default_value = "teleport",
        hide_short_help = true
    )]
    pub dangling: Dangling,
    /// Ranks total 1, or the node count [default: one; a round by hand keeps its total]
    #[arg(long, value_parser = one_of(SCALES), hide_short_help = true)]
    pub scale: Option<Scale>,
    /// The 1 - d share stays on its node instead of teleporting
    #[arg(long, hide_short_help = true)]
    pub lazy: bool,
    /// Start values as 'node rank' lines, such as an earlier result
    #[arg(long, value_name = "FILE", hide_short_help = true)]
    pub initial: Option<PathBuf>,
}

#[derive(Args)]
#[command(next_help_heading = "Stopping")]
pub struct Stop {
    /// The proven summed error to reach [default: 1e-6]
    #[arg(long, value_name = "E", allow_hyphen_values = true, conflicts_with_all = ["max_delta", "iterations"])]
    pub tolerance: Option<f64>,
    /// Stop after the first plain round in which no node moved by E or more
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
    /// Give up after N rounds: write the last ranks and exit 3 [default: twice what theory needs]
    #[arg(long, value_name = "N", hide_short_help = true)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..), allow_negative_numbers = true)]
    pub max_iterations: Option<u32>,
    /// Make each round one textbook power step, on text records
    #[arg(long, hide_short_help = true)]
    pub plain: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct OutputOptions {
    /// List only the best K
    #[arg(long, value_name = "K", value_parser = from_one, allow_negative_numbers = true)]
    pub top: Option<NonZeroUsize>,
    /// Leave the sources out of the list
    #[arg(long, hide_short_help = true)]
    pub exclude_sources: bool,
    /// Write the ranks here, whole or not at all
    #[arg(short, long, value_name = "PATH")]
    pub output: Option<PathBuf>,
    /// The result's format, whatever its file is called [default: tsv]
    #[arg(long, value_parser = one_of(OUTPUT_FORMATS), value_name = "FORMAT", hide_short_help = true)]
    pub output_format: Option<OutputFormat>,
    /// Write one self-contained page about the run and its result
    #[arg(long, value_name = "FILE", hide_short_help = true)]
    pub html: Option<PathBuf>,
    /// Write the run's figures as JSON
    #[arg(long, value_name = "FILE", hide_short_help = true)]
    pub report: Option<PathBuf>,
}

#[derive(Args)]
#[command(next_help_heading = "Engines")]
pub struct EngineOptions {
    /// memory (default), pipe or hadoop
    #[arg(long, value_parser = one_of(ENGINES), hide_possible_values = true)]
    pub engine: Option<Engine>,
    /// Partitions [default: NUM_REDUCERS, or as many as make the run shortest]
    #[arg(long, value_name = "N", value_parser = from_one, allow_negative_numbers = true, hide_short_help = true)]
    pub reducers: Option<NonZeroUsize>,
    /// The most memory for a block; Hadoop's containers get 768 MB more [default: what the cluster
    /// grants, or this machine can spare]
    #[arg(long, value_name = "MB", hide_short_help = true)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=1 << 20), allow_negative_numbers = true)]
    pub block_memory: Option<u32>,
    /// Print the plan and the reason for it, and start no job
    #[arg(long, hide_short_help = true)]
    pub dry_run: bool,
    /// Where rounds live (iter1, iter2, ...); the same command run again resumes
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath, hide_short_help = true)]
    pub work_dir: Option<String>,
    /// Keep every round
    #[arg(long, hide_short_help = true)]
    pub keep_rounds: bool,
    /// A setting for every Hadoop command; overrides this tool's own (repeatable)
    #[arg(short = 'D', value_name = "KEY=VALUE", hide_short_help = true)]
    pub define: Vec<String>,
}

#[derive(Args)]
#[command(next_help_heading = "This process")]
pub struct Process {
    /// Worker threads, or tasks at a time on pipe [default: one for each core]
    #[arg(long, value_name = "N", hide_short_help = true)]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=1024), allow_negative_numbers = true)]
    pub threads: Option<u16>,
    /// Write nothing to standard error but errors
    #[arg(short, long)]
    pub quiet: bool,
}

/// The options of `mapper` and `reducer`.
#[derive(Args)]
pub struct RoundOptions {
    /// Do the task that the driver describes in this file
    #[arg(long, value_name = "FILE", hide = true)]
    pub plan: Option<PathBuf>,
    #[command(flatten)]
    pub equation: EquationOptions,
}

/// The map half of one PageRank round: state lines in, shares and links out
#[derive(Parser)]
#[command(
    name = "mapper",
    version,
    args_override_self = true,
    max_term_width = 100
)]
#[command(
    after_help = "The mapper applies --initial; the reducer applies the rest.\n\n\
    Example:\n  pagerank prepare links.tsv | mapper | sort | reducer"
)]
pub struct Mapper {
    #[command(flatten)]
    pub round: RoundOptions,
}

/// The reduce half of one PageRank round: the mapper's records in, the next state lines out
#[derive(Parser)]
#[command(
    name = "reducer",
    version,
    args_override_self = true,
    max_term_width = 100
)]
#[command(
    after_help = "The mapper applies --initial; the reducer applies the rest.\n\n\
    Example:\n  cat state0 | mapper | sort | reducer --source P1 > state1"
)]
pub struct Reducer {
    #[command(flatten)]
    pub round: RoundOptions,
}

fn from_one(text: &str) -> Result<NonZeroUsize, &'static str> {
    text.parse().or(Err("give a whole number of 1 or more"))
}
