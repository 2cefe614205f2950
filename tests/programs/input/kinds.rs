//! Tricky files of each kind, with the graphs they hold.

use super::graph::items;
use crate::harness::Folder;

/// Each case is options, a file and its graph.
#[track_caller]
pub fn assert_read(cases: &[(&str, &str, &str)]) {
    let mut faults = Vec::new();
    for (options, text, graph) in cases {
        let run = Folder::with(text).pagerank(&format!("prepare {options} g"));
        if run.graph() != Ok(items(graph)) {
            faults.push(format!(
                "{options} {text:?} gave {:?}, not {graph:?}",
                run.graph()
            ));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
#[rustfmt::skip]
fn edge_lists() {
    assert_read(&[
        ("", "007 7\n7 123456789012", "007>7 & 7>123456789012"),
        ("", "1\t2\r\n1 3\n  2   3  \r3\t\t1\t\n\x1A", "1>2 & 1>3 & 2>3 & 3>1"),
        ("", "a\tb\na c\n", "a>b & a>c"),
        ("", "New York\tLos Angeles\nParis\tNew York\n", "New York>Los Angeles & Paris>New York"),
        ("", "a\tParis, Texas\na\tb\n", "a>Paris, Texas & a>b"),
        ("", "http://a/1,2 http://b\nhttp://b http://a/1,2\n", "http://a/1,2>http://b & http://b>http://a/1,2"),
        ("", "\"Weird Al\" Y\tb\nb\t\"Heroes\"\n", "\"Weird Al\" Y>b & b>\"Heroes\""),
        ("", "704.0001 704.0002\n704.0002 704.0003\n", "704.0001>704.0002 & 704.0002>704.0003"),
        ("", "1 2 1082040961\n3 4 1082155839\n", "1>2 & 3>4"),
        ("", "6,2,4,1289241911.7\n7,5,-2,1289241941.5\n", "6>2 & 7>5"),
        ("", "1 2 3\n1 3 4\n2 1 1\n", "1>2 & 1>3 & 2>1"),
        ("", "# FromNodeId\tToNodeId\tSign\n1\t2\t1\n2\t3\t1\n", "1>2 & 2>3"),
        ("", "# target source\n1 2\n", "2>1"),
        ("", "1 2 # first\n2 3\n", "1>2 & 2>3"),
        ("", "source target\nsource a\na target\n", "source>target & source>a & a>target"),
        ("", "My little graph\n\n1 2\n2 3\n", "1>2 & 2>3"),
        ("", "Links in March\n\na\tb\nb\tc\n", "a>b & b>c"),
        ("", "Our links\t\n\t\n1\t2\n1\t3\n2\t3\n3\t1\n", "1>2 & 1>3 & 2>3 & 3>1"),
        ("", "P1 P2\nP3 P4\n", "P1>P2 & P3>P4"),
        ("", "<http://a> <http://b>\n", "<http://a>><http://b>"),
        ("--weighted", "1 2 3\n2 3 1\n", "1>2=3 & 2>3"),
        ("--weighted", "a b 0,5\nb c 2,25\n", "a>b=0.5 & b>c=2.25"),
        ("--weighted", "a b {'weight': 2.5, 'x': 1}\nb c {}\n", "a>b=2.5 & b>c"),
        ("--format edges", "a b\nb c 1 x\n", "a>b & b>c"),
        ("--format edges", "a\tb,c\n", "a>b,c"),
        ("--columns 3,1", "a likes b\nb likes c\n", "b>a & c>b"),
        ("--undirected", "a b\nb b\n", "a>b & b>a & b>b"),
        ("--no-self-loops --weighted", "c c 5\na b 2\n", "a>b=2 & c"),
    ]);
}

#[test]
#[rustfmt::skip]
fn comment_marks() {
    assert_read(&[
        ("", "#made by me\n% and me\n1 2\n#2 9\n2 3\n", "1>2 & 2>3"),
        ("", "%C3%81\tb\nb\tc\n", "%C3%81>b & b>c"),
        ("", "#rust #go\n#go #c\n", "#rust>#go & #go>#c"),
        ("", "#a comment\na b\n", "a>b"),
        ("", "from,to\n#1 hit,b\n% of x,b\n# a comment\n", "#1 hit>b & % of x>b"),
        ("", "#a,b\nb,c\n", "#a>b & b>c"),
        ("", "#source,target\na,b\n", "a>b"),
    ]);
}

#[test]
#[rustfmt::skip]
fn konect_and_matrix_market() {
    assert_read(&[
        ("", "% sym unweighted\n% 2 3 3\n1\t2 \n2 3\n", "1>2 & 2>1 & 2>3 & 3>2"),
        ("", "% bip unweighted\n1 1\n", "left:1>right:1 & right:1>left:1"),
        ("--weighted", "% asym posweighted\n1 2 3 99\n2 3 1 99\n", "1>2=3 & 2>3"),
        ("", "%%MatrixMarket matrix coordinate pattern general\n%\n4 4 2\n1 2\n02 3\n", "1>2 & 2>3 & 4"),
        ("--weighted --undirected", "%%MatrixMarket matrix coordinate real symmetric\n2 2 2\n2 1 .5\n1 1 2e0\n", "1>2=0.5 & 2>1=0.5 & 1>1=2"),
        ("", "%MatrixMarket matrix coordinate integer general\n2 2 1\n1 2 -4\n", "1>2"),
        ("--format mtx", "3 3 1\n1 2\n", "1>2 & 3"),
    ]);
}

#[test]
#[rustfmt::skip]
fn adjacency_lists() {
    let graph = "a>b & a>c & b>c & d";
    assert_read(&[
        ("", "a b c\nb c\nd\n", graph),
        ("", "a\tb\tc\nb\tc\nd\t\n", graph),
        ("", "a\tb,c\nb\tc\nd\n", graph),
        ("", "a\tb, c\nb\tc\nd\nc\n", graph),
        ("", "a\tb c\nb\tc\nd\n", graph),
        ("", "a b,c\nb c\nd\n", graph),
        ("", "a b, c\nb c\nd\n", graph),
        ("", "a,b,c\nb,c,\nd,,\n", graph),
        ("", "a: b c\nb: c\nd:\n", graph),
        ("", "a:b,c\nb:c\nd:\n", graph),
        ("", "a : b, c\nb : c\nd\n", graph),
        ("", "a -> b, c\nb -> c\nd ->\n", graph),
        ("", "a: ['b', 'c']\nb: ['c']\nd: []\n", graph),
        ("", "\"a\"\t[\"b\", \"c\"]\n\"b\"\t[\"c\"]\n\"d\"\t[]\n", graph),
        ("", "page\tlinks\na\tb,c\nb\tc\nd\t\n", graph),
        ("", "page,links\na,\"b,c\"\nb,c\nd,\n", graph),
        ("", "1\t2,3\n2\t1,3\n", "1>2 & 1>3 & 2>1 & 2>3"),
        ("", "0: 1 2 -1\n1: -1\n", "0>1 & 0>2"),
        ("", "a b c\nb c a\nc a b\n", "a>b & a>c & b>c & b>a & c>a & c>b"),
        ("", "New York: Rome, San Remo\nRome: New York\n", "New York>Rome & New York>San Remo & Rome>New York"),
        ("", "Category:A Category:B\nCategory:B x\n", "Category:A>Category:B & Category:B>x"),
        ("--format adjacency", "1 2 3\n1 3 1\n", "1>2 & 1>3 & 1>3 & 1>1"),
    ]);
}

#[test]
#[rustfmt::skip]
fn state_lines() {
    assert_read(&[
        ("", "1\t1.0\t2\n2\t1e-6\t1\n", "1>2 & 2>1"),
        ("", "1.5\t0.5\t2.5\n2.5\t0.5\t1.5\n", "1.5>2.5 & 2.5>1.5"),
        ("", "a\t0.0\t\nb\t1.0\t\n", "a & b"),
        ("", "A,1.0,\"B,C\"\nB,1.0,C\nC,1.0,\n", "A>B & A>C & B>C"),
        ("", "Round one\t\t\n\t\t\nA\t1.0\t\"B,C\"\nB\t1.0\t\n", "A>B & A>C"),
        ("", "% x\t1.0\t\\#y,a\\,b\n<html>\t1.0\t\n", "% x>#y & % x>a,b & <html>"),
        ("", "a\t1\tb,c\nb\t0\t\n", "a>b & a>c"),
        ("", "1\t1\t2,3\n2\t1\t3\n3\t1\t\n", "1>2 & 1>3 & 2>3"),
        ("", "A  1,0 B D\nB  1.0 C\nE  1.0\n", "A>B & A>D & B>C & E"),
        ("", "node\trank\tlinks\na\t1\tb\n", "a>b"),
        ("--weighted", "a\t1.0\tb,c\tWEIGHTS|2.0,0.5\nb\t1.0\tc\n", "a>b=2 & a>c=0.5 & b>c"),
    ]);
}

#[test]
#[rustfmt::skip]
fn tables() {
    let graph = "a>b & b>c";
    assert_read(&[
        ("", "a, b\nb, c\n", graph),
        ("", "a|b|\nb|c|\n", graph),
        ("", "\u{FEFF}TARGET;SOURCE;\r\n;;\r\nb;a;\r\nc;b;\r\n", graph),
        ("", "sep=;\nfrom;to\na;b\nb;c\n", graph),
        ("", "Links, March\nExported,today\n\nsource,target\na,b\nb,c\n", graph),
        ("", "Links from page to page\nfrom to\na b\nb c\n", graph),
        ("", ",source,target\n0,a,b\n1,b,c\n", graph),
        ("", ",0,1\n0,a,b\n1,b,c\n", graph),
        ("", "0,1\na,b\nb,c\n", graph),
        ("", "\"\",\"V1\",\"V2\"\n\"1\",\"a\",\"b\"\n\"2\",\"b\",\"c\"\n", graph),
        ("", "\"from\" \"to\"\n\"1\" \"a\" \"b\"\n\"2\" \"b\" \"c\"\n", graph),
        ("", "Type,From,To,Anchor Text,Target\nHyperlink,a,b,\"x,\r\ny\",_blank\nHyperlink,b,c\n", graph),
        ("", "Referring page title\tReferring page URL\tTarget URL\nT\ta\tb\nU\tb\tc\n", graph),
        ("", "Target URL,Link Type,Referring URL\nb,x,a\nc,x,b\n", graph),
        ("", "SOURCE_SUBREDDIT\tTARGET_SUBREDDIT\tPOST_ID\na\tb\tx\nb\tc\ty\n", graph),
        ("", ":START_ID,:END_ID,:TYPE\na,b,X\nb,c,X\n", graph),
        ("", "protein1 protein2\na b\nb c\n", graph),
        ("", "from,to\na,b\n\u{FEFF}from,to\nb,c\n", graph),
        ("", "u,v\n1,2\n2,3\n", "1>2 & 2>3"),
        ("", "from,to\nfrom,to\nto,from\n", "from>to & to>from"),
        ("", "Road from Rome,Road to Rome\na,b\n", "Road from Rome>Road to Rome & a>b"),
        ("", "John Smith,Jane Doe\nJane Doe,John Roe\n", "John Smith>Jane Doe & Jane Doe>John Roe"),
        ("", "from,to\n\"a, \"\"b\"\"\",\"c\r\nd\"\n5\" disk, \"e\"\n", "a, \"b\">c\nd & 5\" disk>e"),
        ("--weighted", "Source,Target,Type,Id,Label,Weight\na,b,Undirected,0,,2\nb,c,Directed,1,,3\n", "a>b=2 & b>a=2 & b>c=3"),
        ("", "Source,Target,Type\na,a,Undirected\na,b,Undirected\n", "a>a & a>b & b>a"),
        ("--weighted", "from;to;w\na;b;1,125\nb;c;2\n", "a>b=1.125 & b>c=2"),
        ("--weighted --columns who,whom,4", "id,whom,who,times\n1,b,a,7\n", "a>b=7"),
        ("--columns 2,1", "from,to\na,b\n", "b>a"),
    ]);
}

#[test]
fn what_was_chosen_or_left_unused_is_said() {
    for (text, words) in [
        (
            "Source,Destination,Anchor\na,b,x\n",
            &["csv (Source -> Destination)", "unused: Anchor"][..],
        ),
        ("a\tb\t2.5\n", &["column 3", "--weighted"]),
        ("a\t1.0\tb\tWEIGHTS|2.0\n", &["state", "--weighted"]),
        ("# Undirected graph\n1 2\n", &["--undirected"]),
        (
            "Our links\n\nfrom,to\na,b\nfrom,to\n",
            &["'Our links'", "equal to the header"],
        ),
        ("a b\n#a c\n", &["comments", "line 2"]),
        ("eve,max\nann,bob\nbob,cy\n", &["'eve,max'", "--header yes"]),
        ("to,from\na,b\n", &["first link 'b' -> 'a'"]),
        ("1,2\n2,NULL\n3,\\N\n2,1\n", &["2 rows with a null"]),
        ("u,v\n1,2.0\n2,1.0\n", &["2 names", "whole numbers"]),
        ("a,b\nb,NULL\n", &["--null 'NULL'"]),
    ] {
        let run = Folder::with(text).pagerank("prepare g");
        assert_eq!(run.code, Some(0), "{text:?}: {run:?}");
        assert!(
            words.iter().all(|word| run.stderr.contains(word)),
            "{text:?}: {run:?}"
        );
    }
}

#[test]
fn only_a_first_row_of_words_may_be_a_header() {
    let doubts = |first: &str| {
        let folder = Folder::with(format!("{first}\na\tb\na\tc\nb\tc\n"));
        folder
            .pagerank("prepare g")
            .ok()
            .stderr
            .contains("if it is a header")
    };
    assert!(doubts("x\ty"));
    assert!(!doubts("http://left/\thttp://right/"));
}
