//! The options that choose rows and say how to read them: `--where`, `--skip`, `--list-separator` and `--reverse`.

use crate::harness::{ENGINES, Folder, assert_near};

const CRAWL: &str = "Type,Source,Destination,Follow\nHyperlink,a,b,true\nImage,a,logo,true\nHYPERLINK,b,c,false\nCanonical,c,a,\nÄ,c,b,true\n";

#[test]
#[rustfmt::skip]
fn rows_are_kept_by_their_values() {
    for (text, options, graph) in [
        (CRAWL, "--where type=hyperlink", "a>b & b>c"),
        (CRAWL, "--where type=hyperlink --where Type=canonical --where 'follow!=FALSE'", "a>b & c>a"),
        (CRAWL, "--where follow=", "c>a"),
        (CRAWL, "--where 1=ä --reverse", "b>c"),
        ("a b x\nb c y\nc a x\n", "--where 3=x", "a>b & c>a"),
        ("1 2 200\n2 3 404\n", "--where 3=200", "1>2"),
        ("from,to,status\n1,2,200.0\n2,3,\n3,1,404.0\n", "--where status=200", "1>2"),
        ("from,to\n1,2\n2,3\n", "--where 'from!=1'", "2>3"),
        ("from,to,w,kind\na,b,2,x\nb,c,none,y\n", "--weighted --where kind=x", "a>b=2"),
        ("{\"src\":\"a\",\"dst\":\"b\",\"ok\":true}\n{\"src\":\"b\",\"dst\":\"c\",\"ok\":false}\n", "--where ok=true", "a>b"),
        ("a b c\nb c\nd\n", "--reverse", "b>a & c>a & c>b & d"),
        ("1 2\n1 3\n", "--reverse", "2>1 & 3>1"),
    ] {
        Folder::with(text).pagerank(&format!("prepare g {options}")).assert_graph(graph);
    }
}

#[test]
fn every_engine_counts_the_rows_left_out() {
    let folder = Folder::with(CRAWL).file("kept", "b a\nc b\n");
    for engine in ENGINES {
        let run = folder.pagerank(&format!("g --where Type=Hyperlink --reverse {engine}"));
        assert_near(
            &run.says(&["left out 3 rows", "'b' -> 'a'"]).ranks(),
            &folder.pagerank("kept").ranks(),
            2e-6,
        );
        folder
            .pagerank(&format!("g --where Type=Link {engine}"))
            .fails(2, &["'Hyperlink'", "'Image'"]);
    }
}

#[test]
fn a_condition_needs_its_column() {
    Folder::with(CRAWL)
        .pagerank("g --where kind=x")
        .fails(2, &["'kind'", "Follow"]);
    Folder::with(CRAWL)
        .pagerank("g --where kind")
        .fails(2, &["COLUMN=VALUE"]);
    Folder::with("a: b c\nb: c\n")
        .pagerank("g --where 2=b")
        .fails(2, &["no columns"]);
}

#[test]
fn other_partitions_are_not_even_opened() {
    let folder = Folder::with("")
        .file("t/day=1/site=a%2Fb/part", "from,to,ok\na,b,1\nb,x,0\n")
        .file("t/day=1/site=c/part", "from,to,ok\nb,c,1\n")
        .file("t/day=2/site=c/part", "\0 damaged");
    folder
        .pagerank("prepare t --where DAY=1 --where ok=1")
        .says(&["1 file"])
        .assert_graph("a>b & b>c");
    folder
        .pagerank("prepare t --where site=a/b")
        .assert_graph("a>b & b>x");
    folder.pagerank("t --where day=3").fails(2, &["'1', '2'"]);
}

#[test]
#[rustfmt::skip]
fn numbers_compare_as_numbers_and_other_values_as_text() {
    let values = ["9", "10.0", "007", "-2", "NA", "", "9007199254740993", "2026-03-01 08:00", "Apple", "\"1,250.50\""];
    let rows = values.iter().enumerate().map(|(row, value)| format!("x,r{row},{value}\n"));
    let folder = Folder::with(format!("from,to,value\n{}", String::from_iter(rows)));
    for (conditions, rows) in [
        ("'value>=9' --where 'value < 1e3'", &[0, 1][..]),
        ("'value<=7'", &[2, 3, 7]),
        ("value=10 --where value==9.0 --where value=7 --where value=9007199254740992", &[0, 1]),
        ("value=007 --where value=1250.5", &[2, 9]),
        ("'value>=2026-03-01T07:59' --where 'value<2026-03-02'", &[7]),
        ("'value>a' --where 'value<b'", &[8]),
        ("'value^=aP'", &[8]),
        ("'value*=0' --where 'value!^=0' --where 'value!*=.'", &[6, 7]),
    ] {
        let graph = Vec::from_iter(rows.iter().map(|row| format!("x>r{row}"))).join(" & ");
        folder.pagerank(&format!("prepare g --where {conditions}")).assert_graph(&graph);
    }
}

#[test]
fn a_condition_that_could_be_misread_is_refused() {
    let folder = Folder::with("from,to,rating\na,b,4\nb,c,\"1,250\"\n");
    for (condition, words) in [
        ("rating~=4", "no column 'rating~'"),
        ("rating-=4", "no column 'rating-'"),
        ("rating<>4", "malformed"),
        ("rating>", "malformed"),
        ("rating>2", "line 3"),
    ] {
        folder
            .pagerank(&format!("g --where '{condition}'"))
            .fails(2, &[words]);
    }
}

#[test]
fn a_value_that_matches_nothing_gets_a_note() {
    let folder = Folder::with(CRAWL);
    for engine in ENGINES {
        let conditions = "--where type=image --where type=imago --where 'follow!^=no'";
        let run = folder.pagerank(&format!("g {conditions} {engine}")).ok();
        assert!(!run.stderr.contains("'image'"), "{run:?}");
        run.says(&["type is never 'imago'", "follow never starts with 'no'"]);
    }
}

#[test]
fn comparisons_skip_partitions() {
    let folder = Folder::with("")
        .file("t/day=8/part", "\0 damaged")
        .file("t/day=9/part", "a b\n")
        .file("t/day=10/part", "b c\n");
    folder
        .pagerank("prepare t --where 'day>=9' --where 'day!=11'")
        .says(&["left out 1 file", "day is never '11'"])
        .assert_graph("a>b & b>c");
}

#[test]
fn the_first_lines_of_each_file_can_be_skipped() {
    let wide = |text: &str| Vec::from_iter(text.encode_utf16().flat_map(u16::to_be_bytes));
    for text in [
        b"4\n\na b\nb c\n".to_vec(),
        b"\xEF\xBB\xBFone \"\r\ntwo\r\nto,from\r\nb,a\r\nc,b\r\n".to_vec(),
        b"\xFF one\rtwo\ra b\rb c\r".to_vec(),
        wide("\u{FEFF}one\r\ntwo\r\na b\r\nb c\r\n"),
        b"one\ntwo\n[{\"src\": \"a\", \"dst\": \"b\"},\n {\"src\": \"b\", \"dst\": \"c\"}]"
            .to_vec(),
    ] {
        let folder = Folder::with(text)
            .file("short", "one\n")
            .file("more", "x y\nx z\nc a\n");
        folder
            .pagerank("prepare g short more --skip 2")
            .assert_graph("a>b & b>c & c>a");
    }
    let folder = Folder::with(format!("{}a b\nb c\nd\n", "a long title\n".repeat(100_000)));
    folder
        .pagerank("g --skip 100000 --format edges")
        .fails(2, &["100003"]);
}

#[test]
#[rustfmt::skip]
fn a_list_of_targets_can_be_stated() {
    for (text, options, graph) in [
        ("from,to,w\na,Anderson and b,2\nb,,1\n", "--list-separator ' and ' --weighted", "a>Anderson=2 & a>b=2"),
        ("from,to\na,\"b\nc\"\nd,\n", "--list-separator '\\n'", "a>b & a>c & d"),
        ("a\tb; c;\nb\ta\n", "--list-separator ';' --format edges", "a>b & a>c & b>a"),
        ("a pp b c\nb pp c\nd\n", "--columns 1,3-", "a>b & a>c & b>c & d"),
        ("{\n  \"a\": [\n    \"b\",\n    \"c\"\n  ],\n  \"b\": [],\n  \"c\": [\n    \"a\"\n  ]\n}\n", "", "a>b & a>c & c>a"),
    ] {
        Folder::with(text).pagerank(&format!("prepare g {options}")).assert_graph(graph);
    }
}

#[test]
fn weights_may_have_thousands_separators_where_those_are_clear() {
    let text = "from\tto\tweight\na\tb\t1,250.5\na\tc\t2.000,25\na\td\t3,000,000\na\te\t1.5D+01\n";
    let run = Folder::with(text).pagerank("prepare g --weighted");
    run.assert_graph("a>b=1250.5 & a>c=2000.25 & a>d=3000000 & a>e=15");
    let run = Folder::with("from\tto\tweight\na\tb\t1,25.5\n").pagerank("g --weighted");
    run.fails(2, &["line 2", "'1,25.5'"]);
}

#[test]
fn a_partition_key_is_a_column_of_text_files() {
    for (first, second, options) in [
        ("dst,weight\nb,1\nc,3\n", "dst,weight\na,1\n", ""),
        ("dst\nb\nc\n", "dst\na\n", ""),
        ("b\nc\n", "a\n", ""),
        ("b\x011\nc\x013\n", "a\x011\n", "--columns src,1"),
        (
            "{\"dst\":\"b\"}\n{\"weight\":1,\"dst\":\"c\"}\n",
            "{\"dst\":\"a\"}\n",
            "",
        ),
    ] {
        let folder = Folder::with("")
            .file("t/src=a/0", first)
            .file("t/src=b/0", second);
        folder
            .pagerank(&format!("prepare t {options}"))
            .assert_graph("a>b & a>c & b>a");
    }
    let folder = Folder::with("")
        .file("t/source=web/0", "a b\nb c\n")
        .file("u/source=web/0", "from,to\na,b\n");
    folder
        .pagerank("prepare t")
        .says(&["--columns source,1"])
        .assert_graph("a>b & b>c");
    folder.pagerank("prepare u").assert_graph("a>b");
    folder.write("u/source=web/0", "user,target\na,b\n");
    folder
        .pagerank("u")
        .fails(2, &["--columns source,target", "'user'"]);
}

#[test]
fn a_folder_of_text_files_is_one_table() {
    let folder = Folder::with("")
        .file("t/0", "from,to\n1,2\n2,3\n")
        .file("t/1", "user,item\n3,11\n4,12\n");
    folder
        .pagerank("t")
        .fails(2, &["t/1", "not parts of one table"]);
    folder
        .pagerank("prepare t/0 t/1")
        .assert_graph("1>2 & 2>3 & 3>11 & 4>12");
}

#[test]
fn a_word_among_numbers_is_left_out_with_a_note() {
    let run =
        Folder::with("from,to,n\na,b,5\nb,c,about 7\nc,a,\n").pagerank("prepare g --where 'n>1'");
    run.says(&["could not compare 1 value"]).assert_graph("a>b");
}

#[test]
fn the_name_of_a_column_may_hold_an_angle_bracket() {
    let run = Folder::with("from,to,a->b\na,b,x\nb,c,y\n").pagerank("prepare g --where 'a->b=x'");
    run.assert_graph("a>b");
}
