//! What a field looks like: a number, a URL, or a word that headers use.

/// Words for the two ends of a link, in order of preference: crawlers have a `Target` column for
/// the HTML attribute beside the one that holds the link's end.
const ENDS: &[(&str, &str)] = &[
    ("source", "destination"),
    ("from", "to"),
    ("source", "target"),
    ("src", "dst"),
    ("src", "dest"),
    ("src", "tgt"),
    ("src", "trg"),
    ("src", "target"),
    ("source", "dest"),
    ("source", "to"),
    ("from", "target"),
    ("referring", "target"),
    ("referring", "link"),
    ("referrer", "target"),
    ("origin", "destination"),
    ("origin", "dest"),
    ("origin", "target"),
    ("citing", "cited"),
    ("linking", "linked"),
    ("follower", "followee"),
    ("follower", "followed"),
    ("follower", "following"),
    ("sender", "receiver"),
    ("sender", "recipient"),
    ("caller", "callee"),
    ("parent", "child"),
    ("start", "end"),
    ("prev", "curr"),
    ("subject", "object"),
    ("quelle", "ziel"),
    ("von", "nach"),
    ("source", "cible"),
    ("origen", "destino"),
    ("origem", "destino"),
    ("fuente", "destino"),
];
/// This many of [`ENDS`] are too unlikely as a link to need further evidence.
const SURE_ENDS: usize = 12;

/// Words that may stand beside an end's word. Earlier ones name a node better.
const NODE: &[&str] = &[
    "url", "uri", "id", "node", "page", "vertex", "address", "link", "name", "title", "label",
    "domain", "user", "article", "paper", "index",
];
/// Words that show the direction even if the other column has a name like any node's.
const FROM: &str = "from source src referrer referer referring origin by inlink inlinks backlink backlinks follower followers citing linking incoming previous";
const TO: &str = "to target destination dest dst follows following followed cites cited reference references linked links outlink outlinks friend neighbor neighbour next dependency depends";
/// Words that only number the columns.
const NEUTRAL: &str = "left right first second head tail ego alter col column field item";
const WEIGHT: &str = "weight weights w wt value count strength score rating amount freq frequency n gewicht poids peso";
const RANK: &str = "pagerank pageranks rank pr score value weight";
const LIST: &str = "neighbors neighbours links outlinks targets adjacency adjacencylist adjlist successors edges linksto destinations";
const TIME: &str = "time timestamp date datetime year ts unixts";

fn place(list: &str, word: &str) -> Option<usize> {
    list.split(' ').position(|known| known == word)
}

/// The letters and digits of a header name, in lower case.
pub fn plain(cell: &[u8]) -> String {
    let text = String::from_utf8_lossy(&cell[..cell.len().min(200)]).to_lowercase();
    text.chars().filter(|c| c.is_alphanumeric()).collect()
}

/// The rank in [`NODE`] of the worst word, if `text` is made of such words alone.
fn node_words(text: &str) -> Option<usize> {
    if text.is_empty() {
        return Some(0);
    }
    let mut ranked = NODE.iter().enumerate();
    ranked.find_map(|(rank, word)| Some(node_words(text.strip_prefix(word)?)?.max(rank + 1)))
}

pub fn is_node_word(cell: &[u8]) -> bool {
    let word = plain(cell);
    !word.is_empty()
        && (node_words(&word).is_some() || ["source", "nodes", "seed"].contains(&&*word))
}

pub fn is_weight_word(cell: &[u8]) -> bool {
    weight_rank(cell).is_some()
}

/// Lower is surer.
pub fn weight_rank(cell: &[u8]) -> Option<usize> {
    // A struct's field has its parent's name in front.
    let word = plain(
        cell.rsplit(|&byte| byte == b'.')
            .find(|part| !part.is_empty())?,
    );
    place(WEIGHT, &word).or(word.contains("weight").then_some(1))
}

pub fn is_rank_word(cell: &[u8]) -> bool {
    place(RANK, &plain(cell)).is_some()
}

/// The words of `Linked From`, `linked_from` or `linkedFrom`, without digits.
fn parts(cell: &[u8]) -> Vec<String> {
    let words = cell.chunk_by(|a, b| {
        a.is_ascii_alphabetic()
            && b.is_ascii_alphabetic()
            && !(a.is_ascii_lowercase() && b.is_ascii_uppercase())
    });
    words
        .filter(|word| word[0].is_ascii_alphabetic())
        .map(plain)
        .collect()
}

/// Below 0 for a name of the link's source, above 0 for one of its target.
pub fn side(cell: &[u8]) -> i8 {
    let has = |list| parts(cell).iter().any(|word| place(list, word).is_some());
    if has(FROM) { -1 } else { has(TO).into() }
}

/// Whether a column's name gives it no role, as with `u`, `V2` or `node_id`.
pub fn is_neutral(cell: &[u8]) -> bool {
    parts(cell)
        .iter()
        .all(|word| word.len() < 3 || node_words(word).is_some() || place(NEUTRAL, word).is_some())
}

pub fn is_list_word(cell: &[u8]) -> bool {
    place(LIST, &plain(cell)).is_some()
}

pub fn is_time_word(cell: &[u8]) -> bool {
    place(TIME, &plain(cell)).is_some()
}

/// Whether this heads the row numbers that pandas, R or a database add.
pub fn is_index_word(cell: &[u8]) -> bool {
    ["", "unnamed0", "index", "id", "row", "edgeid"].contains(&&*plain(cell))
}

/// The columns whose names say that they are a link's ends.
#[derive(Clone, Copy)]
pub struct Ends {
    pub from: usize,
    pub to: usize,
    pub sure: bool,
}

pub fn find_ends(cells: &[impl AsRef<[u8]>]) -> Option<Ends> {
    let name = |cell: &[u8]| {
        if cell.contains(&b'/') {
            String::new()
        } else {
            plain(cell)
        }
    };
    let names: Vec<_> = cells
        .iter()
        .take(200)
        .map(|cell| name(cell.as_ref()))
        .collect();
    let mut candidates = Vec::new();
    for (rank, (from_word, to_word)) in ENDS.iter().enumerate() {
        for (from, from_rest) in beside(&names, from_word) {
            for (to, to_rest) in beside(&names, to_word).filter(|(to, _)| *to != from) {
                // `SOURCE_SUBREDDIT` and `TARGET_SUBREDDIT`, but not `source1` and `target1`.
                let alike = from_rest == to_rest
                    && from_rest.chars().all(char::is_alphabetic)
                    && (names[from].starts_with(from_word) || names[from].ends_with(from_word));
                let known = node_words(&from_rest).zip(node_words(&to_rest));
                if known.is_some() || alike {
                    let sure = known.is_some() && rank < SURE_ENDS;
                    let order = (!sure, rank, known.map_or(usize::MAX, |(a, b)| a + b));
                    candidates.push((order, Ends { from, to, sure }));
                }
            }
        }
    }
    candidates
        .into_iter()
        .min_by_key(|(order, _)| *order)
        .map(|(_, ends)| ends)
}

/// The columns whose name holds `word`, with the rest of that name.
fn beside(names: &[String], word: &str) -> impl Iterator<Item = (usize, String)> {
    names.iter().enumerate().filter_map(move |(column, name)| {
        let (before, after) = name.rsplit_once(word)?;
        Some((column, [before, after].concat()))
    })
}

/// The `node` of `node1` and `node2`, or of `node_a` and `node_b`. Spark's `_1` and R's `V1` count too.
pub fn shared_stem(first: &[u8], second: &[u8]) -> Option<String> {
    let [first, second] = [first, second].map(|name| {
        if name.starts_with(b"_") {
            format!("_{}", plain(name))
        } else {
            plain(name)
        }
    });
    let stem = [('0', '1'), ('1', '2'), ('a', 'b')]
        .into_iter()
        .find_map(|(one, two)| {
            first
                .strip_suffix(one)
                .filter(|stem| second.strip_suffix(two) == Some(stem))
        })?;
    (stem.len() > 1 || ["_", "v"].contains(&stem)).then(|| stem.into())
}

pub fn is_integer(cell: &[u8]) -> bool {
    !cell.is_empty() && cell.iter().all(u8::is_ascii_digit)
}

pub use crate::read::spelling::is_number;

/// A number as ranks and weights are written, and ids seldom: `0.5` or `1e-6`.
pub fn is_decimal(cell: &[u8]) -> bool {
    is_number(cell)
        && (cell.contains(&b'.') || cell.iter().skip(1).any(|byte| b"+-".contains(byte)))
}

pub fn is_url(cell: &[u8]) -> bool {
    cell.starts_with(b"http://") || cell.starts_with(b"https://") || cell.starts_with(b"/")
}

/// `2020-01-31`, `31/1/2020` or `10:15:00`, and whatever follows.
pub fn is_date(cell: &[u8]) -> bool {
    let lengths: Vec<_> = cell
        .splitn(4, |byte| b"-/.:T ".contains(byte))
        .take(3)
        .map(|part| usize::from(is_integer(part)) * part.len())
        .collect();
    matches!(lengths[..], [4, 1 | 2, 1 | 2] | [1 | 2, 1 | 2, 4])
        || matches!(cell, [_, _, b':', ..]) && matches!(lengths[..], [2, 2] | [2, 2, 2])
}

/// Seconds since 1970, or thousandths, millionths or billionths of them.
pub fn is_timestamp(cell: &[u8]) -> bool {
    is_number(cell)
        && matches!(
            (
                cell.iter().take_while(|byte| byte.is_ascii_digit()).count(),
                cell[0]
            ),
            (9, _) | (10 | 13 | 16 | 19, b'1')
        )
}

pub fn is_unbalanced(text: &[u8]) -> bool {
    let count = |[a, b, c]: [u8; 3]| memchr::memchr3_iter(a, b, c, text).count();
    count(*b"([{") != count(*b")]}")
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Whole,
    Fraction,
    Url,
    Date,
    Text,
}

impl Kind {
    pub fn of(cell: &[u8]) -> Self {
        match cell {
            _ if is_decimal(cell) => Self::Fraction,
            _ if is_number(cell) => Self::Whole,
            _ if is_url(cell) => Self::Url,
            _ if is_date(cell) => Self::Date,
            _ => Self::Text,
        }
    }

    /// `None` if they differ.
    pub fn of_all<'a>(cells: impl IntoIterator<Item = &'a [u8]>) -> Option<Self> {
        let mut kinds = cells.into_iter().map(Self::of);
        kinds
            .next()
            .filter(|first| kinds.all(|kind| kind == *first))
    }
}
