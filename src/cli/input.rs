//! The options that say which files to read, and how to read them.

use std::path::PathBuf;

use clap::Args;

use super::values::{ANSWERS, FORMATS, one_of};
use crate::read::{Fold, Format, Separator, unescape};

const FOLDS: &[(&str, Fold, Option<&str>)] = &[
    (
        "lowercase",
        Fold::Lowercase,
        Some("Merge names that differ only in letter case"),
    ),
    (
        "host",
        Fold::Host,
        Some("Merge URLs that have the same host"),
    ),
];

#[derive(Args)]
#[command(next_help_heading = "Input")]
pub struct InputOptions {
    /// Link files, folders, - for standard input, or URIs on Hadoop
    #[arg(value_name = "INPUT", required = true, help_heading = None)]
    pub paths: Vec<PathBuf>,
    /// The format of the lines
    #[arg(long, value_parser = one_of(FORMATS), default_value = "auto", hide_short_help = true)]
    pub format: Format,
    /// Use the weight column
    #[arg(long)]
    pub weighted: bool,
    /// Make each link run in both directions
    #[arg(long)]
    pub undirected: bool,
    /// Count a repeated link once, with its largest weight
    #[arg(long, hide_short_help = true)]
    pub dedup: bool,
    /// Drop links from a node to itself
    #[arg(long, hide_short_help = true)]
    pub no_self_loops: bool,
    /// The columns of a link, by header name or by position from 1. start.id reaches into a JSON
    /// object, and 1,3- makes column 3 and every later one a target
    #[arg(long, value_name = "FROM,TO[,WEIGHT]", hide_short_help = true)]
    pub columns: Option<String>,
    /// The field separator, such as ';', '::', tab or '\x01'
    #[arg(long, value_name = "TEXT", value_parser = Separator::parse, allow_hyphen_values = true, hide_short_help = true)]
    pub separator: Option<Separator>,
    /// The target column holds several names, separated by this text
    #[arg(long, value_name = "TEXT", value_parser = list_separator, allow_hyphen_values = true, hide_short_help = true)]
    pub list_separator: Option<String>,
    /// Ignore the first N lines of each file of links
    #[arg(long, value_name = "N", hide_short_help = true)]
    pub skip: Option<u64>,
    /// Whether the first row names the columns
    #[arg(long, value_parser = one_of(ANSWERS), value_name = "yes|no", hide_short_help = true)]
    pub header: Option<bool>,
    /// Treat this text as a missing value. Such a row gives no link, but its other end is a node (repeatable)
    #[arg(
        long,
        value_name = "TEXT",
        allow_hyphen_values = true,
        hide_short_help = true
    )]
    pub null: Vec<String>,
    /// The two columns hold different kinds of node, named left:ID and right:ID and linked both ways
    #[arg(long, hide_short_help = true)]
    pub bipartite: bool,
    /// Reverse every link
    #[arg(long, hide_short_help = true)]
    pub reverse: bool,
    /// Keep only the rows that meet a condition, such as 'type=link' or 'rating>=4' (repeatable).
    /// The operators are = != < <= > >=, ^= (starts with), *= (contains), !^= and !*=. Letter case
    /// is ignored, and several = on one column mean any of the values
    #[arg(long = "where", value_name = "CONDITION", hide_short_help = true)]
    pub conditions: Vec<String>,
    /// Merge nodes before ranking. Sources and side files are folded too
    #[arg(long, value_parser = one_of(FOLDS), value_name = "HOW", hide_short_help = true)]
    pub fold: Option<Fold>,
    /// Rename nodes by the 'old TAB new' lines in this file, such as redirects. Chains are followed
    #[arg(long, value_name = "FILE", hide_short_help = true)]
    pub aliases: Option<PathBuf>,
    /// Read only this file of an archive, or this sheet of a workbook
    #[arg(
        long,
        value_name = "NAME",
        allow_hyphen_values = true,
        hide_short_help = true
    )]
    pub member: Option<String>,
    /// Add labels to the result, from 'id TAB label' lines or a table. Sources may then be named by label
    #[arg(long, value_name = "FILE", hide_short_help = true)]
    pub labels: Option<PathBuf>,
    /// The two columns of the --labels table, by header name or by position from 1
    #[arg(
        long,
        value_name = "ID,LABEL",
        requires = "labels",
        hide_short_help = true
    )]
    pub label_columns: Option<String>,
    /// Add the nodes in this file, one on each line, such as nodes without links
    #[arg(long, value_name = "FILE", hide_short_help = true)]
    pub nodes: Option<PathBuf>,
    /// The encoding of text that is not UTF-8 and has no byte-order mark, such as windows-1252 or gbk
    #[arg(long, value_name = "NAME", hide_short_help = true)]
    pub encoding: Option<String>,
}

fn list_separator(typed: &str) -> Result<String, &'static str> {
    match typed {
        "" => Err("give the text between two names, such as ';', '@@' or space"),
        _ => Ok(unescape(typed)),
    }
}
