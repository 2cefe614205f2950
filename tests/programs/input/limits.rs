//! Inputs at and beyond the limits. Each one is either ranked or refused, and none makes the program abort.

use crate::harness::{Folder, Run};

/// Ranks what `source` prints, with 400 MB of address space.
fn in_little_memory(folder: &Folder, source: &str) -> Run {
    folder.run(&format!(
        "ulimit -v 400000; {source} | pagerank --threads 2 -"
    ))
}

#[test]
fn ten_million_links_on_one_line() {
    let text = format!("hub{}\n1 hub\n", " 1 2 3 4 5".repeat(2_000_000));
    let run = Folder::with(text).pagerank("--top 1 g");
    assert_eq!(run.code, Some(0), "{}", run.stderr);
    assert!(run.stderr.contains("10,000,001 links"), "{}", run.stderr);
}

#[test]
fn a_name_past_the_limit() {
    let text = format!("a b\na c\nb {}\n", "x".repeat(2 << 20));
    Folder::with(text)
        .pagerank("g")
        .fails(2, &["line 3", "limit of 1 MB"]);
}

#[test]
#[cfg(target_os = "linux")]
fn a_line_without_end() {
    let folder = Folder::with("from,to\na,b\n\"c,");
    let run = in_little_memory(&folder, "(cat g; yes a,b)");
    run.fails(2, &["line 3", "16 MB", "unclosed quote"]);
    let run = in_little_memory(&folder, "yes '1 2' | tr '\\n' ' '");
    run.fails(2, &["does not fit in memory"]);
}

#[test]
#[cfg(target_os = "linux")]
fn a_size_line_that_claims_too_much() {
    for (nodes, word) in [("99999999999999", "limit"), ("3000000000", "memory")] {
        let banner = "%%MatrixMarket matrix coordinate pattern general";
        let folder = Folder::with(format!("{banner}\n{nodes} {nodes} 1\n1 2\n"));
        in_little_memory(&folder, "cat g").fails(2, &["claims", word]);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_graph_without_end() {
    let folder = Folder::with("");
    let new_names = format!("seq -f '{}%.0f hub' 1e12", "x".repeat(200));
    in_little_memory(&folder, &new_names).fails(2, &["memory", "--engine"]);
    // Links between the same nodes go to the disk, until that is full.
    let same_names = "export PAGERANK_TEST_SETTINGS=disk_full_at_word=400000; yes '1 2'";
    in_little_memory(&folder, same_names).fails(1, &["No space left"]);
}

/// Each file has about 14 MB of attributes on one edge, which would take gigabytes as parsed values.
#[test]
#[cfg(target_os = "linux")]
#[rustfmt::skip]
fn wide_attributes_in_graph_files() {
    let wide = |item: &str| item.repeat((14 << 20) / item.len());
    let json = |rest: String| format!(r#"{{"nodes":[{{"id":1}},{{"id":2}}],"links":[{{"source":1,"target":2,{rest}}}]}}"#);
    let xml = |root, edge: String| format!("<?xml version='1.0'?><{root}><graph defaultedgetype='directed'><edge source='1' target='2' {edge}</edge></graph></{root}>");
    for text in [
        json(format!(r#""x":[{}0]"#, wide(r#"{"a":0},"#))),
        json(format!(r#""value":[{}0]"#, wide(r#"{"a":0},"#))),
        xml("graphml", format!("{}>", wide("a='' "))),
        xml("gexf", format!("><attvalues>{}</attvalues>", wide("<attvalue value=''/>"))),
        format!("graph [ directed 1 edge [ source 1 target 2 value 1 {} ] ]", wide("a 1 ")),
        format!("*Vertices 2\n*Arcs\n1 2 1 {}\n", wide("c 1 ")),
    ] {
        let run = Folder::with(text).run("ulimit -v 400000; pagerank --threads 1 g");
        assert_eq!(run.ok().order(), ["2", "1"]);
    }
}

/// Copying every default to every edge would take 400 million steps, and exceed the limit on CPU time.
#[test]
#[rustfmt::skip]
fn many_defaults_in_graph_files() {
    let many = |item: &dyn Fn(usize) -> String| (0..20_000).map(item).collect::<String>();
    let edges = many(&|_| "<edge source='a' target='b'/>".into());
    let keys = many(&|key| format!("<key id='{key}' for='edge' attr.name='weight{key}'><default>{key}</default></key>"));
    let attributes = many(&|key| format!("<attribute id='{key}' title='weight{key}'><default>{key}</default></attribute>"));
    for text in [
        format!("<?xml version='1.0'?><graphml>{keys}<graph>{edges}</graph></graphml>"),
        format!("<?xml version='1.0'?><gexf><graph defaultedgetype='directed'><attributes class='edge'>{attributes}</attributes>{edges}</graph></gexf>"),
    ] {
        let run = Folder::with(text).run("ulimit -t 10; pagerank g --where weight77=77");
        run.ok().says(&["20,000 links"]);
    }
}
