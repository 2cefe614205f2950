//! The words that headers use, and what they say about a column.

/// Names for the two ends of a link that are very unlikely to be a link themselves. Earlier pairs win,
/// because crawlers export a `Target` column for the HTML attribute beside the `Destination`.
const CERTAIN_ENDS: &str = "source>destination from>to source>target src>dst src>dest src>tgt \
    src>trg src>target source>dest source>to from>target referring>target";
const LIKELY_ENDS: &str = "referring>link referrer>target origin>destination origin>dest \
    origin>target citing>cited linking>linked follower>followee follower>followed \
    follower>following sender>receiver sender>recipient caller>callee parent>child start>end \
    prev>curr subject>object quelle>ziel von>nach source>cible origen>destino origem>destino \
    fuente>destino head>tail tail>head";
/// Words for a node, which may accompany the word for an end. Earlier ones identify a node better.
const NODE: &str =
    "url uri id node page vertex address link name title label domain user article paper index";
/// Words that show the direction of a link even if the other column has a neutral name.
const FROM: &str = "from source src referrer referer referring origin by inlink inlinks backlink \
    backlinks follower followers citing linking incoming previous";
const TO: &str = "to target destination dest dst follows following followed cites cited reference \
    references linked links outlink outlinks friend neighbor neighbour next dependency depends";
const NEUTRAL: &str = "left right first second head tail ego alter col column field item";
const WEIGHT: &str = "weight weights w wt value count strength score rating amount freq frequency n gewicht poids peso";
pub const RANK: &str = "pagerank pageranks rank pr score value weight";
pub const LIST: &str = "neighbors neighbours links outlinks targets adjacency adjacencylist adjlist \
    successors edges linksto destinations";
/// Names for a column of labels, the most certain first.
pub const LABEL: &str = "label name title url host domain address text description";
/// Names for the column that says which query a row belongs to.
pub const QUERY: &str = "label query topic";
pub const TIME: &str = "time timestamp date datetime year ts unixts";
/// Words that make `start_...` and `end_...` a measurement instead of a node.
pub const MEASURE: &str = "time timestamp date datetime year month day hour ts at ms lat latitude \
    lng lon long longitude x y offset balance amount bytes";
/// Words that introduce a count or a section.
pub const COUNTED: &str = "nodes vertices edges links arcs rows records lines entries";
pub const RELATION: &str = "relation relationship rel r predicate interaction edgetype";
/// Names of the row numbers that pandas, R or a database add. The empty name is one of them.
pub const ROW_NUMBER: &str = " unnamed0 index id row edgeid";

/// The letters and digits of a name, in lower case.
pub fn normalized(name: &[u8]) -> String {
    let text = String::from_utf8_lossy(&name[..name.len().min(200)]).to_lowercase();
    text.chars().filter(|c| c.is_alphanumeric()).collect()
}

/// The position of `name` in a list of words.
pub fn position(name: &[u8], list: &str) -> Option<usize> {
    let name = normalized(name);
    list.split(' ').position(|word| word == name)
}

pub fn is_one_of(name: &[u8], list: &str) -> bool {
    position(name, list).is_some()
}

/// The words of `Linked From`, `linked_from` or `linkedFrom`.
fn words(name: &[u8]) -> impl Iterator<Item = &[u8]> {
    let same_word = |a: &u8, b: &u8| {
        let starts_word = a.is_ascii_lowercase() && b.is_ascii_uppercase();
        a.is_ascii_alphabetic() && b.is_ascii_alphabetic() && !starts_word
    };
    name.chunk_by(same_word)
        .filter(|word| word[0].is_ascii_alphabetic())
}

pub fn has_word(name: &[u8], list: &str) -> bool {
    words(name).any(|word| is_one_of(word, list))
}

/// If `text` consists of words for a node, how well its worst word identifies one. Lower is better.
fn node_rank(text: &str) -> Option<usize> {
    if text.is_empty() {
        return Some(0);
    }
    let mut ranked = NODE.split(' ').enumerate();
    ranked.find_map(|(rank, word)| Some(node_rank(text.strip_prefix(word)?)?.max(rank + 1)))
}

pub fn is_node_word(name: &[u8]) -> bool {
    node_rank(&normalized(name)).is_some_and(|rank| rank > 0)
        || is_one_of(name, "source nodes seed")
}

/// `Id`, or Neo4j's `personId:ID`.
pub fn is_id_word(name: &[u8]) -> bool {
    normalized(name) == "id" || name.windows(3).any(|part| part == b":ID")
}

/// The name of a field of a nested record, without the names of its parents.
pub fn last_field(name: &[u8]) -> &[u8] {
    let mut parts = name.rsplit(|&byte| byte == b'.');
    parts.find(|part| !part.is_empty()).unwrap_or_default()
}

/// If `name` is a word for a weight, how surely it is one. Lower is surer.
pub fn weight_rank(name: &[u8]) -> Option<usize> {
    let field = last_field(name);
    position(field, WEIGHT).or(normalized(field).contains("weight").then_some(1))
}

pub fn is_weight_word(name: &[u8]) -> bool {
    weight_rank(name).is_some()
}

/// The end of a link that a column's name suggests.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Leaning {
    Source,
    Neither,
    Target,
}

pub fn leaning(name: &[u8]) -> Leaning {
    match name {
        _ if has_word(name, FROM) => Leaning::Source,
        _ if has_word(name, TO) => Leaning::Target,
        _ => Leaning::Neither,
    }
}

/// Whether a name gives its column no role, as with `u`, `V2` or `node_id`.
pub fn is_neutral(name: &[u8]) -> bool {
    let is_node = |word| node_rank(&normalized(word)).is_some();
    words(name).all(|word| word.len() < 3 || is_node(word) || is_one_of(word, NEUTRAL))
}

/// The `node` of `node1` and `node2`, or of `node_a` and `node_b`. Spark's `_1` and R's `V1` count too.
pub fn shared_stem(first: &[u8], second: &[u8]) -> Option<String> {
    let has_underscore = first.starts_with(b"_") && second.starts_with(b"_");
    let [first, second] = [first, second].map(normalized);
    let (stem, ending) = first.split_at_checked(first.len().checked_sub(1)?)?;
    let endings = (ending, second.strip_prefix(stem)?);
    let is_pair = matches!(endings, ("0", "1") | ("1", "2") | ("a", "b"));
    let stem = [if has_underscore { "_" } else { "" }, stem].concat();
    (is_pair && (stem.len() > 1 || stem == "v" || has_underscore)).then_some(stem)
}

/// Whether two names are a mathematician's for the ends of an edge, like `u` and `v`, or `n1` and `n2`.
pub fn are_variables(first: &[u8], second: &[u8]) -> bool {
    match (first, second) {
        ([stem, b'1'], [same, b'2']) => stem == same,
        ([_], [_]) => is_one_of(&[first, second].concat(), "uv ij st xy"),
        _ => false,
    }
}

/// Whether these are the names of adjacency or state lines: `node links` or `node rank links`.
pub fn heads_lists(names: &[impl AsRef<[u8]>]) -> bool {
    let [node, between @ .., list] = names else {
        return false;
    };
    let are_ranks = between.len() < 2 && between.iter().all(|name| is_one_of(name.as_ref(), RANK));
    are_ranks && is_node_word(node.as_ref()) && is_one_of(list.as_ref(), LIST)
}

/// Two columns whose names say that they are the ends of a link.
pub struct NamedEnds {
    pub columns: [usize; 2],
    /// The names are like `source` and `target`, so a row that holds them is hardly a link.
    pub is_certain: bool,
    /// The names have a further word that we do not know, as in `source_port` and `target_port`.
    pub is_qualified: bool,
}

/// Every such pair of columns, the most convincing first.
pub fn end_pairs(names: &[impl AsRef<[u8]>]) -> Vec<NamedEnds> {
    let simplify = |name: &[u8]| match memchr::memmem::find(name, b"_ID(") {
        _ if name.contains(&b'/') => String::new(),
        // Neo4j puts the kind of node in brackets, as in `:START_ID(Person)`.
        Some(at) => normalized(&name[..at + 3]),
        None => normalized(name),
    };
    let names = Vec::from_iter(names.iter().take(200).map(|it| simplify(it.as_ref())));
    let without = |word, at: usize| names[at].rsplit_once(word).map(|(a, b)| [a, b].concat());
    let having = |word| (0..names.len()).filter_map(move |at| Some((at, without(word, at)?)));
    let (certain, mut pairs) = (CERTAIN_ENDS.split(' ').count(), Vec::new());
    let known = CERTAIN_ENDS.split(' ').chain(LIKELY_ENDS.split(' '));
    for (rank, (first, second)) in known.filter_map(|it| it.split_once('>')).enumerate() {
        for (from, from_rest) in having(first) {
            let is_affix = names[from].starts_with(first) || names[from].ends_with(first);
            let is_word = is_affix && from_rest.chars().all(char::is_alphabetic);
            // Knowledge graphs link head to tail, and graph theory tail to head, so order decides.
            let is_by_order = ["head", "tail"].contains(&first);
            let may_pair = |&(to, _): &(usize, _)| to > from || to < from && !is_by_order;
            for (to, to_rest) in having(second).filter(may_pair) {
                let node_ranks = node_rank(&from_rest).zip(node_rank(&to_rest));
                let ends = NamedEnds {
                    columns: [from, to],
                    is_certain: node_ranks.is_some() && rank < certain,
                    is_qualified: node_ranks.is_none(),
                };
                let node_rank = node_ranks.map_or(usize::MAX, |(a, b)| a + b);
                if node_ranks.is_some() || is_word && from_rest == to_rest {
                    pairs.push(((!ends.is_certain, rank, node_rank), ends));
                }
            }
        }
    }
    pairs.sort_by_key(|(order, _)| *order);
    pairs.into_iter().map(|(_, ends)| ends).collect()
}

pub fn has_certain_ends(names: &[impl AsRef<[u8]>]) -> bool {
    end_pairs(names).first().is_some_and(|ends| ends.is_certain)
}

/// The two columns that are the ends of a link, judging by their names alone.
pub fn named_ends(names: &[impl AsRef<[u8]>]) -> Option<[usize; 2]> {
    end_pairs(names).first().map(|ends| ends.columns)
}
