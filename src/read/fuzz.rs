//! Damaged printed values and tables never crash detection or parsing. `PROPTEST_CASES` lengthens the run.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use super::detect::{TextSample, detect};
use super::parse::parse;
use super::{ReadOptions, Role};
use crate::error::BadInput;

const FILES: [&str; 12] = [
    "(1,(0.5,CompactBuffer(2, 3)))\n(2,(0.5,List()))\n",
    "Row(src='a\\'b', dst=u\"\\u00e9\", w=np.float64(2.0))\nRow(src='c', dst=None, w=1)\n",
    "array([[1, 2],\n       [2, 3]], dtype=int32)\n",
    "[[1 2]\n [2 3]]\n",
    "{'a': {'b': {'weight': 2}},\n 'b': {}}\n",
    "a\t1.0\t{(b),(c)}\nb\t1.0\t{}\n",
    "a b {'weight': 2, 'k': [1]}\nb c {}\n",
    "a\tMap(b -> 1, c -> 2)\nb\tMap()\n",
    "from,to\na,\"['b', 'c']\"\nb,[]\n",
    "+---+---+\n|src|dst|\n+---+---+\n|  1|2.0|\n|  2| \\N|\n+---+---+\n(2 rows)\n",
    "┌─┬─┐\n│ u ┆ v │\n│ i64 ┆ i64 │\n╞═╪═╡\n│ 1 ┆ 2 │\n└─┴─┘\n",
    ",a,b,c\na,0,1,1\nb,0,0,1\nc,1,0,0\n",
];
const PIECES: &str = "~~~(~)~[~]~{~}~,~:~=~ -> ~'~\"~\\~\\u~\\ud83d~\\x~ ~  ~\t~\n~\r~|~│~---~;~\x01~#~Some(~array(~b'~0~1.0~1e+99~NULL~é~from~2020-01-01~1600000000";

fn damaged() -> impl Strategy<Value = Vec<u8>> {
    let edit = (
        any::<Index>(),
        0..4_usize,
        select(PIECES.split('~').collect::<Vec<_>>()),
    );
    (select(&FILES[..]), vec(edit, 0..8)).prop_map(|(file, edits)| {
        let mut text = Vec::from(file);
        for (place, length, piece) in edits {
            let at = place.index(text.len() + 1);
            text.splice(at..text.len().min(at + length), piece.bytes());
        }
        text
    })
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(5), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_damaged_file_is_read_or_refused(text in damaged(), whole: bool, weighted: bool) {
        let options = ReadOptions { weighted, ..ReadOptions::default() };
        for role in [Role::Links, Role::Nodes, Role::Ranks, Role::Sources, Role::Queries] {
            match detect(&TextSample::new("file", &text, whole, role, &options)) {
                Ok(Some(found)) => {
                    let batch = parse(&found.layout, &text[found.body.offset..], None).map(|parsed| parsed.batch).unwrap_or_default();
                    prop_assert!(batch.weights.is_empty() || batch.weights.len() == batch.links.len());
                }
                Ok(None) => {}
                Err(error) => prop_assert!(error.is::<BadInput>(), "{error}"),
            }
        }
    }
}
