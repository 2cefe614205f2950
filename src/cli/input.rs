//! The options that say which files to read, and how to read them.

use std::path::PathBuf;

use clap::Args;

use super::values::{ANSWERS, FORMATS, one_of};
use crate::read::{Format, Separator};

#[derive(Args)]
#[command(next_help_heading = "Input")]
pub struct Input {
    /// Link files, folders of them, or -; Hadoop also takes URIs
    #[arg(value_name = "INPUT", required = true, help_heading = None)]
    pub paths: Vec<PathBuf>,
    /// The kind of link file
    #[arg(long, value_parser = one_of(FORMATS), default_value = "auto", hide_short_help = true)]
    pub format: Format,
    /// Use the weight column
    #[arg(long)]
    pub weighted: bool,
    /// Each link also runs backwards
    #[arg(long)]
    pub undirected: bool,
    /// Count a repeated link once, with its largest weight
    #[arg(long, hide_short_help = true)]
    pub dedup: bool,
    /// Drop links from a node to itself
    #[arg(long, hide_short_help = true)]
    pub no_self_loops: bool,
    /// The link's columns, by header name or position from 1
    #[arg(long, value_name = "FROM,TO[,WEIGHT]", hide_short_help = true)]
    pub columns: Option<String>,
    /// What parts the fields, such as ';', '::', tab or '\x01'
    #[arg(long, value_name = "TEXT", value_parser = Separator::parse, allow_hyphen_values = true, hide_short_help = true)]
    pub separator: Option<Separator>,
    /// Whether the first row names the columns
    #[arg(long, value_parser = one_of(ANSWERS), value_name = "yes|no", hide_short_help = true)]
    pub header: Option<bool>,
    /// This text is no name: a row with it at one end adds the other as a node (repeatable)
    #[arg(
        long,
        value_name = "TEXT",
        allow_hyphen_values = true,
        hide_short_help = true
    )]
    pub null: Vec<String>,
    /// The two columns name different things, left:1 and right:1, linked both ways
    #[arg(long, hide_short_help = true)]
    pub bipartite: bool,
    /// Turn every link round
    #[arg(long, hide_short_help = true)]
    pub reverse: bool,
    /// Keep only rows where COLUMN=VALUE, or COLUMN!=VALUE, in any letter case (repeatable)
    #[arg(long = "where", value_name = "COLUMN=VALUE", hide_short_help = true)]
    pub conditions: Vec<String>,
    /// Read only this file of an archive, or this sheet of a workbook
    #[arg(
        long,
        value_name = "NAME",
        allow_hyphen_values = true,
        hide_short_help = true
    )]
    pub member: Option<String>,
    /// 'id TAB label' lines or a table: the result gains the labels, and sources may be named by them
    #[arg(long, value_name = "FILE", hide_short_help = true)]
    pub labels: Option<PathBuf>,
    /// Further nodes, one a line, such as isolated ones
    #[arg(long, value_name = "FILE", hide_short_help = true)]
    pub nodes: Option<PathBuf>,
    /// For text that is neither UTF-8 nor marked UTF-16, such as windows-1252 or gbk
    #[arg(long, value_name = "NAME", hide_short_help = true)]
    pub encoding: Option<String>,
}
