//! `pagerank diff`.

use parquet::file::reader::{FileReader, SerializedFileReader};

use crate::harness::{Folder, tangle};

const FORMATS: [&str; 4] = ["tsv", "csv", "jsonl", "parquet"];

/// The ranks are exact in binary, so that the changes are too.
fn old_and_new() -> Folder {
    Folder::with("")
        .file("old", "a\t0.5\nb\t0.25\n=c\t0.25\n")
        .file("new", "b\t0.5\na\t0.375\nd\t0.125\n")
}

#[test]
fn rows_give_the_change_both_ranks_and_both_positions() {
    let run = old_and_new().pagerank("diff old new").ok();
    assert_eq!(
        run.stdout,
        "=c\t-0.25\t0.25\t0.0\t2\t\n\
         b\t0.25\t0.25\t0.5\t3\t1\n\
         a\t-0.125\t0.5\t0.375\t1\t2\n\
         d\t0.125\t0.0\t0.125\t\t3\n"
    );
    assert_eq!(
        run.stderr,
        "max delta 2.50e-1, summed change 7.50e-1; 4 nodes, 1 only in OLD, 1 only in NEW\n"
    );
}

#[test]
fn max_delta_decides_the_exit_code_and_top_does_not_change_the_figures() {
    let folder = old_and_new();
    let moved = folder.pagerank("diff old new --max-delta 0.25 --top 1");
    assert_eq!(
        moved.exits(3).says(&["summed change 7.50e-1"]).order(),
        ["=c"]
    );
    let still = folder
        .pagerank("diff - new --max-delta 0.2501 -q < old")
        .ok();
    assert_eq!((still.order().len(), still.stderr.as_str()), (4, ""));
}

#[test]
fn rows_are_written_in_every_format_with_labels() {
    let folder = old_and_new().file("l", "b\tBee, \"the\"\nz\tno node\n");
    let write = |format: &str| {
        let options = format!("--top 2 --labels l -o out --output-format {format}");
        folder
            .pagerank(&format!("diff old new {options}"))
            .ok()
            .says(&["no label was found for 1 row"])
    };
    write("tsv");
    assert_eq!(
        folder.read("out"),
        "=c\t-0.25\t0.25\t0.0\t2\t\t\nb\t0.25\t0.25\t0.5\t3\t1\tBee, \"the\"\n"
    );
    write("csv").says(&["1 name", "formula"]);
    assert_eq!(
        folder.read("out"),
        "node,change,old,new,old_position,new_position,label\n\
         \"'=c\",-0.25,0.25,0.0,2,,\n\
         b,0.25,0.25,0.5,3,1,\"Bee, \"\"the\"\"\"\n"
    );
    write("jsonl");
    assert_eq!(
        folder.read("out"),
        r#"{"node":"=c","change":-0.25,"old":0.25,"new":0.0,"old_position":2,"new_position":null,"label":null}
{"node":"b","change":0.25,"old":0.25,"new":0.5,"old_position":3,"new_position":1,"label":"Bee, \"the\""}
"#
    );
    write("parquet");
    let file = SerializedFileReader::new(std::fs::File::open(folder.path("out")).unwrap()).unwrap();
    let rows = file.get_row_iter(None).unwrap();
    assert_eq!(
        rows.map(|row| row.unwrap().to_string()).collect::<Vec<_>>(),
        [
            r#"{node: "=c", change: -2.5E-1, old: 0.25, new: 0E0, old_position: 2, new_position: null, label: null}"#,
            r#"{node: "b", change: 0.25, old: 0.25, new: 0.5, old_position: 3, new_position: 1, label: "Bee, "the""}"#,
        ]
    );
}

/// Checks that each of `files` holds the same `rows` ranks as the first.
#[track_caller]
fn assert_same_ranks(folder: &Folder, files: &[String], rows: usize) {
    for file in files {
        for pair in [
            format!("{} {file}", files[0]),
            format!("{file} {}", files[1]),
        ] {
            let run = folder.pagerank(&format!("diff {pair} --max-delta 1e-14"));
            let run = run.ok().says(&["0 only in OLD, 0 only in NEW"]);
            assert_eq!(run.stdout.lines().count(), rows, "{pair}");
        }
    }
}

#[test]
fn every_format_that_we_write_gives_the_same_names_and_ranks() {
    let odd = [
        "a,b",
        "C:\\temp",
        "tab\there",
        "#tag",
        "=1+1",
        " x ",
        "say \"hi\"",
        "PAR1",
        "{\"a\":1}",
    ];
    let numbers = ["1", "2", "3", "007", "10"];
    let decimals = ["0.5", "1.5", "2e3", "3.25"];
    for names in [&odd[..], &numbers, &decimals] {
        let quoted = |index: usize| format!("\"{}\"", names[index].replace('"', "\"\""));
        let links = (1..names.len()).map(|i| format!("{},{}\n{1},{0}\n", quoted(i), quoted(i / 2)));
        let labels = (0..names.len() - 1).map(|i| format!("{},{i}.5\n", quoted(i)));
        let folder = Folder::with(format!("source,target\n{}", links.collect::<String>()))
            .file("l", format!("id,label\n{}", labels.collect::<String>()))
            .file("q", format!("7\t{}\nother\t{}\n", names[0], names[1]));
        for (queries, rows) in [("", names.len()), ("--queries q", 2 * names.len())] {
            let graph = format!("g --format csv {queries}");
            let round = format!("pagerank prepare {graph} | mapper | sort | reducer {queries}");
            folder.run(&format!("{round} > state")).ok();
            let mut files = vec!["state".to_owned()];
            for format in FORMATS.iter().rev() {
                for labels in ["", "--labels l"] {
                    let file = format!("{format}{}", labels.len());
                    let options = format!("--iterations 1 {labels} --output-format {format}");
                    folder
                        .pagerank(&format!("{graph} {options} -o {file}"))
                        .ok();
                    files.push(file);
                }
            }
            assert_same_ranks(&folder, &files, rows);
        }
    }
}

#[test]
fn folders_of_parts_and_compressed_files_are_read() {
    let folder = Folder::with(tangle(3000));
    let run = "g --iterations 2 --engine pipe --reducers 3 --work-dir w --keep-rounds -o tsv";
    folder.pagerank(run).ok();
    folder
        .pagerank("g --iterations 2 --output-format csv -o csv")
        .ok();
    let split = "gzip -c csv > csv.gz; mkdir parts; : > parts/part-2; echo 'not ranks' > parts/_log
                 head -n 9 csv > parts/part-0; sed 2,9d csv > parts/part-1";
    folder.run(split).ok();
    let files = ["tsv", "w/iter2", "parts", "csv.gz"].map(String::from);
    assert_same_ranks(&folder, &files, folder.read("tsv").lines().count());
}

#[test]
fn the_max_delta_of_two_rounds_is_the_one_that_the_engine_reports() {
    let folder = Folder::with(tangle(50));
    let run = "g --iterations 3 --engine pipe --reducers 2 --work-dir w --keep-rounds --report r";
    folder.pagerank(run).ok();
    let largest = folder.pagerank("diff w/iter2 w/iter3 --top 1").ok().stdout;
    let change: f64 = largest.split('\t').nth(1).unwrap().parse().unwrap();
    let reported = folder.json("r")["max_delta"].as_f64().unwrap();
    assert!(
        (change.abs() - reported).abs() < 1e-15,
        "{change}, not {reported}"
    );
}

#[test]
fn queries_are_matched_by_label_and_each_gets_its_own_top() {
    let folder = Folder::with("")
        .file("old", "x\ta\t0.75\nx\tb\t0.25\ny\ta\t0.5\ny\tb\t0.5\n")
        .file(
            "new",
            "y\tb\t1.0\ny\ta\t0.25\nz\ta\t1.0\nx\ta\t0.5\nx\tb\t0.25\n",
        );
    assert_eq!(
        folder.pagerank("diff old new --top 1").ok().stdout,
        "x\ta\t-0.25\t0.75\t0.5\t1\t1\ny\tb\t0.5\t0.5\t1.0\t2\t1\nz\ta\t1.0\t0.0\t1.0\t\t1\n"
    );
}

#[test]
fn hand_written_state_is_read_as_the_mapper_reads_it() {
    let folder = Folder::with("")
        .file("spaced", "# A comment\n1 0,5 2\n2 0.25 1\n\n2 0.5 2\n")
        .file("tabs", "2\t0.5\t1\n1\t0.5\t2\n")
        .file("result", "1\t0.5\n2\t0.5\n");
    assert_same_ranks(&folder, &["result", "spaced", "tabs"].map(String::from), 2);
}

#[test]
fn uris_are_fetched_with_hadoop() {
    let folder = Folder::with("")
        .file("hdfs/old/part-00000", "a\t0.5\tb\n")
        .file("hdfs/old/part-00001", "b\t0.5\ta\n")
        .file("hdfs/old/_SUCCESS", "")
        .file("hdfs/_new", "b\t0.75\na\t0.5\n")
        .file("hdfs/labels", "b\tBee\n");
    folder.write_program(
        "fake/hadoop",
        r#"echo "$*" >> calls; uri=${*: -2:1} target=${*: -1}
        [ -e "hdfs/${uri#hdfs:///}" ] || { echo "get: \`$uri': No such file or directory" >&2; exit 1; }
        cp -R "hdfs/${uri#hdfs:///}" "${target#file://}""#,
    );
    let diff = "PATH=$PWD/fake:$PATH HADOOP_STREAMING_JAR=g pagerank diff -D a=b hdfs:///old";
    let run = folder.run(&format!(
        "{diff} hdfs:///_new --labels hdfs:///labels --top 1"
    ));
    assert_eq!(run.ok().stdout, "b\t0.25\t0.5\t0.75\t2\t1\tBee\n");
    assert_eq!(
        folder.read("calls").matches("-D a=b -get hdfs:///").count(),
        3
    );
    folder
        .run(&format!("{diff} hdfs:///gone"))
        .fails(2, &["hdfs:///gone does not exist"]);
    assert_eq!(folder.list("tmp"), [""; 0]);
}

#[test]
fn what_is_not_a_ranking_is_refused() {
    let folder = old_and_new();
    let late_fault = (0..1500)
        .map(|node| format!("{node}\t0.5\n"))
        .collect::<String>()
        + "z\t-1\n";
    let cases: [(&str, &[&str]); 11] = [
        ("", &["bad holds no ranks"]),
        ("a\tb\n", &["bad, line 1", "'a\\tb'"]),
        ("a\t0.5\nb\tNaN\n", &["bad, line 2", "NaN"]),
        (&late_fault, &["bad, line 1501", "-1"]),
        ("a\t0.5\na\t0.25\n", &["bad", "'a' twice"]),
        ("a\t0.5;0.5\tb\nb\t0.5\ta\n", &["bad, line 2"]),
        ("a\t0.5;0.5\ta\n", &["1 ranking", "2 rankings", "--queries"]),
        ("node,rank\na,0.5\nb,inf\n", &["bad, line 3", "'inf'"]),
        ("node,rank\n\"a,0.5\nb,0.5\n", &["cannot read bad"]),
        ("{\"node\":\"a\",\"rank\":-1}\n", &["bad, line 1", "-1"]),
        ("PAR1\x15 cut off", &["bad", "damaged"]),
    ];
    for (content, words) in cases {
        folder.write("bad", content);
        folder
            .pagerank("diff old bad --max-delta 1")
            .fails(2, words);
    }
    folder.write("mixed/part-0", "a\t0.5\n");
    folder.write("mixed/part-1", "node,rank\nb,0.5\n");
    for (arguments, word) in [
        ("old mixed", "another format"),
        ("old gone", "gone"),
        ("- -", "twice"),
        ("old new -o old", "destroy"),
        ("old new --max-delta 0", "above 0"),
    ] {
        folder
            .pagerank(&format!("diff {arguments}"))
            .fails(2, &[word]);
    }
}
