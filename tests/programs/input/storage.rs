//! Compression, encodings, pipes, and graphs in several files.

use std::io::Write;

use crate::harness::{Folder, Run};

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn bzip2(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn zstd(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = zstd::Encoder::new(Vec::new(), 1).unwrap();
    encoder.include_checksum(true).unwrap();
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn xz(bytes: &[u8]) -> Vec<u8> {
    liblzma::encode_all(bytes, 1).unwrap()
}

#[test]
fn every_member_is_read_and_a_cut_one_refused() {
    for (name, compress) in [
        ("gzip", gzip as fn(&[u8]) -> _),
        ("bzip2", bzip2),
        ("zstd", zstd),
        ("xz", xz),
    ] {
        let bytes = [compress(b"a b\nb "), compress(b""), compress(b"c\nc a\n")].concat();
        Folder::with(&bytes)
            .pagerank("prepare g")
            .assert_graph("a>b & b>c & c>a");
        for missing in [1, 6] {
            let run = Folder::with(&bytes[..bytes.len() - missing]).pagerank("prepare g");
            run.fails(2, &["cannot read g:", name, "cut off"]);
        }
    }
}

#[test]
fn zeros_may_pad_gzip_but_hide_nothing() {
    let padded = [gzip(b"a b\n"), vec![0; 100_000]].concat();
    Folder::with(&padded)
        .pagerank("prepare g")
        .assert_graph("a>b");
    Folder::with([padded, b"b c\n".into()].concat())
        .pagerank("prepare g")
        .fails(2, &["gzip"]);
}

#[test]
fn zstd_frames_are_checked_and_skippable_ones_skipped() {
    let mut bytes = [&b"\x50\x2A\x4D\x18\x02\0\0\0xx"[..], &zstd(b"a b\n")].concat();
    Folder::with(&bytes)
        .pagerank("prepare g")
        .assert_graph("a>b");
    *bytes.last_mut().unwrap() ^= 1;
    Folder::with(&bytes)
        .pagerank("prepare g")
        .fails(2, &["checksum"]);
}

#[test]
fn code_pages_and_unmarked_utf16_are_read_by_name() {
    for (encoding, bytes) in [
        ("latin-1", &b"\xE9 b\n"[..]),
        ("utf-16be", b"\0\xE9\0 \0b"),
        ("cp1252", "\u{FEFF}é b".as_bytes()),
    ] {
        let run = Folder::with(bytes).pagerank(&format!("prepare --encoding {encoding} g"));
        run.assert_graph("é>b");
    }
    Folder::with(b"# caf\xE9\na b\n")
        .pagerank("prepare g")
        .assert_graph("a>b");
}

#[test]
fn a_pipe_is_read_like_a_file() {
    let folder = Folder::with(gzip(b"from,to\na,b\n"));
    let trickle = "(head -c 1 g; tail -c +2 g) | pagerank prepare -";
    folder.run(trickle).assert_graph("a>b");
    folder
        .run("cat g | pagerank prepare /dev/stdin")
        .assert_graph("a>b");
}

#[test]
fn quoted_line_breaks_survive_every_cut() {
    let mut text = String::from("from,to,note\r\n");
    text.extend((0..90_000).map(|index| {
        format!(
            "{},\"x\r\n{}\",\"1,2\r\n3,\"\"4\"\r\n",
            index % 7,
            index % 5
        )
    }));
    let folder = Folder::with(text);
    let graph = folder.pagerank("prepare --dedup g");
    assert_eq!(graph.graph().unwrap().len(), 35);
    assert!(graph.stderr.contains("12 nodes"), "{}", graph.stderr);
}

#[test]
#[rustfmt::skip]
fn each_part_has_its_own_layout_or_borrows_one() {
    for (parts, graph) in [
        (&["from,to\na,b\n", "TARGET\tSOURCE\nc\tb\n", "", "c d\n"][..], "a>b & b>c & c>d"),
        (&["Type,Source,Target\nx,a,b\n", "x,b,c\n"], "a>b & b>c"),
        (&["1 2 3\n", "2 3\n", "4\n", "3 1 2 5\n"], "1>2 & 1>3 & 2>3 & 3>1 & 3>2 & 3>5 & 4"),
        (&["1 2 5\n", "2 3 5\n2 1 5\n"], "1>2 & 2>3 & 2>1"),
        (&["a\tb\n", "b\tc, d\n", "c\ta, b\nd\ta\n"], "a>b & b>c & b>d & c>a & c>b & d>a"),
        (&["E 1.0\n", "A 1.0 B C\n"], "A>B & A>C & E"),
        (&["u,v\n1,2.0\n2,1.0\n", "u,v\n2.0,3.0\n"], "1>2 & 2>1 & 2>3"),
        (&["1 2\n2 1\n1 3\n", "a b\nb a\n"], "1>2 & 2>1 & 1>3 & a>b & b>a"),
        (&["a b c\nb c\n", "x,y\n"], "a>b & a>c & b>c & x>y"),
        (&["a\t1.0\tb\n", "1\t2\n"], "a>b & 1>2"),
    ] {
        let mut folder = Folder::with("").file("parts/_SUCCESS", "").file("parts/.part-0.crc", "\0");
        for (index, part) in parts.iter().enumerate() {
            folder = folder.file(&format!("parts/part-{index}"), part);
        }
        folder.pagerank("prepare parts").assert_graph(graph);
    }
}

#[test]
fn paths_that_hold_nothing_to_read_are_named() {
    let folder = Folder::with("")
        .file("outer/inner/part", "a b\n")
        .file("done/_SUCCESS", "");
    folder.pagerank("prepare missing").fails(2, &["missing"]);
    folder
        .run("ln -s .. outer/inner/up && pagerank prepare outer")
        .fails(2, &["outer/inner/up", "link"]);
    folder
        .pagerank("prepare done")
        .fails(2, &["done", "no files"]);
}

#[test]
fn names_that_seldom_repeat_are_still_one_node_each() {
    let links: String = (0..3000)
        .map(|node| format!("page{node}\tpage{}\n", node * 7 % 3000))
        .collect();
    let (folder, numbered) = (
        Folder::with(&links),
        Folder::with(links.replace("page", "")),
    );
    for options in ["--undirected", "--no-self-loops", "--dedup --undirected"] {
        let [named, numbered] = [&folder, &numbered].map(|folder| {
            folder
                .pagerank(&format!("prepare g {options}"))
                .graph()
                .unwrap()
        });
        let mut named: Vec<_> = named.iter().map(|link| link.replace("page", "")).collect();
        named.sort();
        assert_eq!(named, numbered, "{options}");
    }
}

/// Parts that are decompressed ahead give what one thread gives, whether their spool is large, small or impossible.
#[test]
fn compressed_parts_are_read_in_order_on_any_threads() {
    let text = |part: u64| -> String {
        let line = |at: u64| format!("{}\t{}\n", at % 5000, (at * at + part) % 7919);
        (0..180_000).map(line).collect()
    };
    let folder = Folder::with("");
    for (part, compress) in (0..).zip([zstd, gzip, xz, bzip2, <[u8]>::to_vec]) {
        folder.write(&format!("p/{part}"), compress(text(part).as_bytes()));
    }
    let compare = |environment: &str| {
        let trace = "PAGERANK_TEST_TRACE=$PWD/trace";
        let ahead = folder.run(&format!("{environment} {trace} pagerank p --threads 4"));
        let alone = folder.pagerank("p --threads 1");
        let outcome = |run: &Run| (run.code, run.stdout.clone());
        assert!(outcome(&ahead) == outcome(&alone), "{}", ahead.stderr);
        assert!(ahead.code == Some(0) || ahead.stderr == alone.stderr);
        ahead
    };
    let small_spool = "PAGERANK_TEST_SETTINGS=most_spool_bytes=300000";
    for environment in ["", small_spool, "TMPDIR=/nowhere"] {
        compare(environment).ok();
    }
    assert!(folder.read("trace").contains("decompressed ahead"));

    let whole = gzip(text(3).as_bytes());
    folder.write("p/3", &whole[..whole.len() - 9]);
    compare("").fails(2, &["p/3", "cut off"]);
    folder.write("p/1", gzip((text(1) + "7\n").as_bytes()));
    compare("").fails(2, &["p/1, line 180001"]);
}
