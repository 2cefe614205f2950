//! `--nodes`, `--initial` and `--sources` files in the forms that people have.

use crate::harness::Folder;

const GRAPH: &str = "from,to\nNew York,b\nb,c\n";

#[test]
fn nodes() {
    for (text, extra) in [
        (
            "San Remo\r\n\r\n# a comment\r\n#tag\r\nx, y\r\n",
            "San Remo & #tag & x, y",
        ),
        ("#ids\n7\n8\n", "7 & 8"),
        ("Id\n7\n", "7"),
        ("account_id\n7\n", "7"),
        ("lonely\n7\n", "lonely & 7"),
        ("Label,Id\n\"x, y\",7\n", "7"),
        ("\"x, y\"\nz\n", "x, y & z"),
        ("7\tseven\n", "7"),
        ("personId:ID,name,:LABEL\nb,Bo,P\nz,Zed,P\n", "z"),
        ("b,Bo B\nz,Zed Z\n", "z"),
        ("Id,Label\n0,b\n1,z\n", "z"),
        ("\"\",\"x\"\n\"1\",\"b\"\n\"2\",\"z\"\n", "z"),
        (",0\n0,b\n1,z\n2,\n", "z"),
        ("\"x\"\n\"1\" \"z\"\n", "z"),
        ("person,age\nz,7\n", "z"),
        ("b Bo\nc Cy\nz Zed\n", "z"),
        ("Row(id='z')\nRow(id='b')\n", "z"),
        ("['b', 'z']\n", "z"),
        ("+----+\n|page|\n+----+\n|   z|\n+----+\n", "z"),
    ] {
        let run = Folder::with(GRAPH)
            .file("side", text)
            .pagerank("prepare --nodes side g");
        run.assert_graph(&format!("New York>b & b>c & {extra}"));
    }
    let folder = Folder::with(GRAPH).file("side", "1 one\n2 two\n");
    folder
        .pagerank("prepare --nodes side g")
        .fails(2, &["side, line 1", "tab"]);
}

/// Each of `texts` must give what the first gives.
#[track_caller]
fn assert_same_ranks(options: &str, texts: &[&str]) {
    let run = |text| {
        Folder::with(GRAPH)
            .file("side", text)
            .pagerank(&format!("{options} side g"))
    };
    let expected = run(texts[0]);
    assert_eq!(expected.code, Some(0), "{expected:?}");
    for text in texts {
        let run = run(text);
        assert_eq!(run.stdout, expected.stdout, "{text:?}: {}", run.stderr);
    }
}

#[test]
fn start_values() {
    assert_same_ranks(
        "--iterations 1 --initial",
        &[
            "New York\t0.75\nb\t0.25\n",
            "# ranks\nNew York 7.5e-1\nb  0.25\n",
            "New York,0.75\nb,0.25\n",
            "\"New York\"\t\"0.75\"\n\"b\"\t\"0.25\"\n",
            "New York, 0.75\nb, 0.25\n",
            "(New York,0.75)\n(b,0.25)\n",
            "Seite;Wert\nNew York;0,75\nb;0,25\n",
            "node\trank\nNew York\t0.75\nb\t0.25\n",
            ",name,rank,pagerank\n0,New York,1,0.75\n1,b,2,0.25\n",
            "\"\",\"x\"\n\"New York\",0.75\n\"b\",0.25\n",
            "New York\t0.75\tb\nb\t0.25\tc\nc\t0.0\t\n",
            "{'New York': 0.75, 'b': 0.25}\n",
            "\"New York\"\t0.75\n\"b\"\t0.25\n",
            "0,New York,0.75\n1,b,0.25\n",
            "New York\x010.75\nb\x010.25\n",
            " id | pagerank\n----+----\n New York | 0.75\n b | 0.25\n(2 rows)\n",
        ],
    );
    let folder = Folder::with(GRAPH).file("side", "b\t0.5\nc\toops\n");
    folder
        .pagerank("--initial side g")
        .fails(2, &["side, line 2", "oops"]);
}

#[test]
fn a_result_reads_back_whatever_its_names() {
    let graph = "from,to\n\"# a\",\"\"\"b\"\"\"\n\"\"\"b\"\"\",\"% c, d\"\n\"% c, d\",\" e\\ 1\"\n<html>,\"# a\"\n";
    let folder = Folder::with(graph);
    let first = folder.pagerank("--iterations 1 g").stdout;
    let folder = folder.file("side", first);
    let ranks = |arguments| -> Vec<(String, String)> {
        let run = folder.pagerank(arguments);
        let rounded = |(name, rank): (&str, &str)| {
            (name.into(), format!("{:.9}", rank.parse::<f64>().unwrap()))
        };
        run.stdout
            .lines()
            .map(|line| rounded(line.split_once('\t').unwrap()))
            .collect()
    };
    let expected = ranks("--iterations 2 g");
    assert_eq!(expected.len(), 5);
    assert_eq!(ranks("--iterations 1 --initial side g"), expected);
}

#[test]
fn sources() {
    assert_same_ranks(
        "--sources",
        &[
            "New York\t1.5\nb\n",
            "New York 1.5\nb 1\n",
            "Weight;Note;Page\n1,5;x;New York\n1;y;b\n",
            "New York 1,5\r\nb\r\n",
            "\u{FEFF}node,weight\n\"New York\",1.5\nb,1\n",
            "# seeds\nNew York;1,5\nb;1\n",
            "\"New York\"\t1.5\n\"b\"\t1\n",
            ",node,weight,note\n0,New York,1.5,x\n1,b,1,y\n",
            "('New York', 1.5)\n('b', 1)\n",
        ],
    );
    assert_same_ranks(
        "--sources",
        &[
            "New York\t1\nb\t1\n",
            "New York\nb\n",
            "\"New York\"\n\nb\n",
            "\"\",\"x\"\n\"1\",\"New York\"\n\"2\",\"b\"\n",
            "node\nNew York\nb\n",
            "id,label\nNew York,NY\nb,Bee\n",
        ],
    );
    let folder = Folder::with(GRAPH).file("side", "b 1\nc -2\n");
    folder
        .pagerank("--sources side g")
        .fails(2, &["side, line 2", "'-2'"]);
    folder.write("side", "node,weight,note\nb,2,x\nc,high,y\n");
    folder
        .pagerank("--sources side g")
        .fails(2, &["side, line 3", "'high'"]);
}

#[test]
fn queries() {
    assert_same_ranks(
        "--queries",
        &[
            "q\tNew York\t2\nq\tb\nr\tc\n",
            "q,New York,2\nq,b,1\nr,c,1\n",
            "\"q\"\t\"New York\"\t2\n\"q\"\t\"b\"\t1\n\"r\"\t\"c\"\t1\n",
            ",node,weight,query\n0,New York,2,q\n1,b,1,q\n2,c,1,r\n",
        ],
    );
}

#[test]
#[cfg(target_os = "linux")]
fn a_side_file_that_is_too_large_for_memory_is_refused() {
    let queries: String = (0..400_000).map(|query| format!("q{query}\tb\n")).collect();
    let long_list = format!("[{}1]\n", "1,".repeat(4_000_000));
    let wide_row = format!(
        "node,rank\n{}{}\n",
        "b,0.5\n".repeat(200_000),
        "b,".repeat(6_000_000)
    );
    for (option, text, words) in [
        ("--sources", &"b\n".repeat(3_000_000), "fit in memory"),
        ("--plain --queries", &queries, "fit in memory"),
        ("--sources", &long_list, "fit in memory"),
        ("--nodes", &long_list, "fit in memory"),
        ("--initial", &wide_row, "line 200002"),
    ] {
        Folder::with(GRAPH)
            .file("side", text)
            .run(&format!(
                "ulimit -v 400000; pagerank --threads 2 g {option} side"
            ))
            .fails(2, &["side", words]);
    }
    // A run that need not hold its queries streams them.
    let plan = "ulimit -v 400000; pagerank --threads 2 g --queries side --engine pipe --dry-run";
    Folder::with(GRAPH).file("side", queries).run(plan).ok();
}
