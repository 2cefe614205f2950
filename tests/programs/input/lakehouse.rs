//! Tables whose folders keep deleted rows: Delta Lake, Iceberg, Hudi, Hive ACID and Spark's streaming output.

use super::archives::PACKERS;
use crate::harness::Folder;

/// The name in the refusal, a file that marks the table, and a data file.
#[rustfmt::skip]
const TABLES: [[&str; 3]; 6] = [
    ["Delta Lake", "t/_delta_log/00000000000000000000.json", "t/day=1/part-0"],
    ["Hudi", "t/.hoodie/hoodie.properties", "t/2024/01/part-0"],
    ["_spark_metadata", "t/_spark_metadata/0", "t/part-0"],
    ["Iceberg", "t/metadata/00002-7c1e.metadata.json", "t/data/day=1/part-0"],
    ["Iceberg", "t/metadata/v1.gz.metadata.json", "t/data/part-0"],
    ["Hive ACID", "t/day=1/base_0000001/000000_0", "t/day=1/delta_0000002_0000002_0000/000000_0"],
];

fn parent(path: &str) -> &str {
    path.rsplit_once('/').unwrap().0
}

#[test]
fn a_table_is_refused_from_above_and_from_inside() {
    for [name, marker, data] in TABLES {
        let folder = Folder::with("a b\n")
            .file(marker, "b a\n")
            .file(data, "a b\n");
        for line in [
            "pagerank .".into(),
            "pagerank t --engine pipe".into(),
            format!("pagerank {data}"),
            format!("pagerank g --nodes {}", parent(data)),
            format!("ln -s {} link && pagerank link", parent(data)),
            format!("cd {} && pagerank *0", parent(data)),
        ] {
            folder.run(&line).fails(2, &[name, "live rows"]);
        }
        folder.pagerank("prepare g").assert_graph("a>b");
    }
}

#[test]
fn a_table_is_refused_in_an_archive() {
    for [name, marker, data] in TABLES {
        for pack in PACKERS {
            let members = [(data, &b"a b\n"[..]), (marker, b"{}"), ("beside", b"x y\n")];
            let folder = Folder::with(pack(&members));
            folder.pagerank("g").fails(2, &[name, "live rows"]);
            folder
                .pagerank(&format!("g --member {data}"))
                .fails(2, &[name]);
            folder
                .pagerank("prepare g --member beside")
                .assert_graph("x>y");
        }
    }
}

#[test]
fn folders_with_similar_names_are_read() {
    let folder = Folder::with("")
        .file("t/base_2024/part", "a b\n")
        .file("t/delta_20240101_20240102/part", "b c\n")
        .file("t/data/part", "c d\n")
        .file("t/metadata/links.metadata.json", "{}");
    folder
        .pagerank("prepare t/base* t/d*")
        .assert_graph("a>b & b>c & c>d");
}

/// A `hadoop` whose `fs -ls` shows the local folder as `hdfs:///`, and whose other commands fail.
const LISTING_HADOOP: &str = r#"echo "$*" >> calls
while [ $# != 0 ] && [ "$1" != -ls ]; do shift; done
[ $# != 0 ] || { echo "the listing was accepted" >&2; exit 1; }
shift; depth="-maxdepth 1"; status=0
case $1 in -d) depth="-maxdepth 0"; itself=1; shift;; -R) depth=; shift;; esac
for glob; do for path in ${glob#hdfs:///}; do
    [ -e "$path" ] || { status=1; continue; }
    find "$path" $depth | while read -r found; do
        if [ -f "$found" ]; then kind=-; elif [ "$found" != "$path" ] || [ "$itself" ]; then kind=d; else continue; fi
        echo "${kind}rw-r--r-- 1 u g 4 2020-01-01 00:00 hdfs:///$found"
    done
done; done
exit $status"#;

#[test]
fn a_table_is_refused_on_hadoop_with_one_further_command() {
    for [name, marker, data] in TABLES {
        let folder = Folder::with("")
            .file(marker, "b a\n")
            .file(data, "a b\n")
            .file("plain/part", "a b\n");
        folder.write_program("fake/hadoop", LISTING_HADOOP);
        let run = |input: &str| {
            folder.run(&format!(
                ": > calls; PATH=$PWD/fake:$PATH HADOOP_STREAMING_JAR=g pagerank --engine hadoop --dry-run 'hdfs:///{input}'"
            ))
        };
        for input in ["t", "t/*", parent(data), data] {
            run(input).fails(2, &[name, "hdfs:///t", "live rows"]);
        }
        run("plain").says(&["the listing was accepted"]);
        assert_eq!(folder.read("calls").matches(" -ls ").count(), 2);
    }
}
