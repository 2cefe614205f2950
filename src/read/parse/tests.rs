//! The fast paths give the same links as the general path, with and without a shared table of names.

use std::sync::Arc;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use super::pairs::NumberPairs;
use super::typed::plain_links;
use super::words::NamePairs;
use super::{Fault, Parsed, Parser, parse_with};
use crate::graph::batch::FIRST_TEXT_ID;
use crate::graph::shared_names::SharedNames;
use crate::read::decoded::{DecodedColumn, Texts, Values};
use crate::read::layout::{Columns, Layout, Shape};
use crate::read::separator::Separator;
use crate::read::syntax::Syntax;
use crate::read::{ReadOptions, Role};

const CLEAN_NAME: &str = "[1-9][0-9]{0,7}|[a-cé]{1,3}|https://[a-c]{20,70}";
const ODD_NAME: &str =
    "(\u{FEFF}|#|%|// |0| )?([0-9]{1,10}(\\.0)?|NA|\\\\N|from|to|\"a\"|[a-c][ ,\t\"#\r\0][a-c]|) ?";

/// The links and the nodes by name, or the line and the message of the error.
type NamedLinks = Result<(Vec<Vec<u8>>, Vec<Vec<u8>>), (u64, String)>;

fn outcome(shared: &SharedNames, parsed: Result<Parsed, Fault>) -> NamedLinks {
    let batch = parsed.map_err(|fault| (fault.line, fault.message))?.batch;
    let table = shared.take();
    let name = |&id: &u32| match id.checked_sub(FIRST_TEXT_ID) {
        Some(index) if batch.names.is_empty() => table.get(index).to_vec(),
        _ => batch.name(id, &mut itoa::Buffer::new()).to_vec(),
    };
    let links = batch.links.as_flattened().iter().map(name).collect();
    Ok((links, batch.nodes.iter().map(name).collect()))
}

fn pair() -> Columns {
    Columns {
        to: 1,
        width: Some(2),
        ..Columns::default()
    }
}

prop_compose! {
    fn layouts()(
        separator in select(&["\t", " ", ","][..]),
        [quotes, has_header, has_nulls, whole_numbers, may_be_lists] in any::<[bool; 5]>(),
    ) -> Layout {
        let shape = Shape::Edges(Columns { may_be_lists, ..pair() });
        let syntax = Syntax::new(Separator::of(separator));
        let syntax = if quotes { syntax.with_quotes() } else { syntax };
        let mut layout = Layout::new(Role::Links, &ReadOptions::default(), syntax, shape);
        layout.header = has_header.then(|| format!("from{separator}to").into());
        layout.spelling.whole_numbers = whole_numbers;
        if has_nulls {
            layout.spelling.nulls = vec![Vec::new(), b"\\N".to_vec()];
            layout.spelling.bare_nulls = vec![b"NA".to_vec()];
        }
        layout
    }
}

fn rows() -> impl Strategy<Value = Vec<[String; 2]>> {
    let row = prop_oneof![
        3 => ["[1-9][0-9]{0,7}"; 2],
        6 => [CLEAN_NAME; 2],
        1 => (CLEAN_NAME, ODD_NAME).prop_map(<[String; 2]>::from),
        1 => (ODD_NAME, CLEAN_NAME).prop_map(<[String; 2]>::from),
    ];
    let runs = vec((row, 1..6_usize), 0..10);
    runs.prop_map(|runs| {
        runs.into_iter()
            .flat_map(|(row, count)| vec![row; count])
            .collect()
    })
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Storage {
    Page,
    Dictionary,
    Borrowed,
}

/// A column that holds `names` as numbers if it can, and otherwise as text.
fn column<'a>(
    names: impl Iterator<Item = &'a String> + Clone,
    storage: Storage,
) -> DecodedColumn<'a> {
    let numbers: Option<Vec<i64>> = names.clone().map(|name| name.parse().ok()).collect();
    let mut texts: Texts = names.clone().collect();
    if storage == Storage::Dictionary {
        let page = texts.pages.pop().and_then(Arc::into_inner).unwrap();
        texts.pages.push(Arc::new(page.into_dictionary()));
        texts.places.reverse();
    }
    let texts = match storage {
        Storage::Borrowed => Values::Strings(names.map(Into::into).collect()),
        _ => Values::Text(texts),
    };
    DecodedColumn {
        values: numbers.map_or(texts, Values::Whole),
        entries: Vec::new(),
        list_ends: None,
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 400, rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn text_is_read_as_by_the_general_path(
        layout in layouts(),
        rows in rows(),
        line_end in select(&["\n", "\r\n"][..]),
        is_shared: bool,
    ) {
        let separator = str::from_utf8(layout.syntax.separator.bytes()).unwrap();
        let lines = |rows: &[[String; 2]]| String::from_iter(rows.iter().map(|row| row.join(separator) + line_end));
        // Enough distinct names that the fast path stops reusing ids, which it decides after 512 links.
        let numbers: Vec<_> = (1..30).map(|node| [node, node * 7].map(|id| id.to_string())).collect();
        let words: Vec<_> = (0..600).map(|node| [format!("a long name {}", node / 3).replace(' ', "-"), format!("n{node}")]).collect();
        let text = [&numbers, &rows, &words, &rows, &numbers].map(|rows| lines(rows)).concat();
        let table = SharedNames::default();
        let parser = || Parser::new(&layout, text.as_bytes(), is_shared.then_some(&table));

        let (pairs, mut fast_words) = (NumberPairs::of(&layout).unwrap(), NamePairs::of(&layout).unwrap());
        prop_assert!(pairs.read(text.as_bytes(), &mut Vec::new()) > 0);
        let words_start = lines(&numbers).len() + lines(&rows).len();
        let is_text = !text.contains('\0') || text.is_ascii();
        prop_assert!(fast_words.read(&mut parser(), words_start).0 > 0 || !is_text);

        let fast = outcome(&table, parse_with(parser(), (Some(pairs), NamePairs::of(&layout))));
        let general = outcome(&table, parse_with(parser(), (None, None)));
        prop_assert_eq!(fast, general);
    }

    #[test]
    fn typed_columns_are_read_as_by_the_general_path(
        mut layout in layouts(),
        rows in prop_oneof![rows(), vec([CLEAN_NAME; 2], 1..20), vec(["-?[0-9]{1,9}"; 2], 1..4)],
        storage in proptest::array::uniform2(select(&[Storage::Page, Storage::Dictionary, Storage::Borrowed][..])),
    ) {
        layout.shape = Shape::Edges(pair());
        let columns = [0, 1].map(|end| (end, column(rows.iter().map(|row| &row[end]), storage[end])));
        let table = SharedNames::default();
        let parser = || Parser::new(&layout, b"", Some(&table));
        let Some(links) = plain_links(&layout, &columns, Some(&table)) else {
            let is_clean = |name: &String| name.starts_with("https") || name.len() < 9 && name.parse::<u32>().is_ok();
            prop_assert!(!rows.iter().flatten().all(is_clean), "the fast path was not taken");
            return Ok(());
        };
        let (mut fast, mut general) = (parser(), parser());
        fast.builder.batch.links = links;
        let fast = outcome(&table, Ok(fast.finish(0)));
        let parsed = general.typed_rows(&columns, rows.len()).map(|()| general.finish(0));
        prop_assert_eq!(fast, outcome(&table, parsed));
    }
}
