//! GraphML, GEXF, GML, Pajek and JSON.

use crate::harness::Folder;

fn graphml(default: &str, body: &str) -> String {
    format!(
        "<?xml version='1.0'?>\n<graphml xmlns='http://graphml.graphdrawing.org/xmlns'>\n\
         <key id='w' for='edge' attr.name='weight'><default>2</default></key><key id='k' for='edge' attr.name='kind'/>\
         <key id='n' for='node' attr.name='name'/>\n<graph edgedefault='{default}'>\n{body}\n</graph></graphml>\n"
    )
}

fn gexf(default: &str, edges: &str) -> String {
    format!(
        "<gexf xmlns='http://gexf.net/1.3'><graph {default}><attributes class='edge'><attribute id='0' title='cost'><default>4</default></attribute></attributes>\
         <nodes><node id='a' label='Ann'/><node id='b'/><node id='z'/></nodes><edges>{edges}</edges></graph></gexf>"
    )
}

#[test]
#[rustfmt::skip]
fn direction_weights_and_lone_nodes_are_the_file_s() {
    let edges = "<node id='z'/><edge source='a&amp;' target='b'><data key='w'>3</data><data key='k'>x</data></edge><edge source='b' target='b' directed='false'/>";
    let nested = "<node id='a'><graph edgedefault='undirected'><node id='b'/><edge source='b' target='c'/></graph></node><edge source='a' target='b'/>";
    let costly = "<edge source='a' target='b' weight='3'><attvalues><attvalue for='0' value='5'/></attvalues></edge><edge source='b' target='c' type='mutual'/>";
    let gml = "# c\nCreator \"x\"\ngraph [ edge [ source 1 target 2 value 3 graphics [ value 9 ] ] node [ id 1 label \"&auml; &#38; [b]\" ] node [ id 2 label \"c\" ] node [ id 3 label \"z\" ]";
    for (text, options, graph) in [
        (graphml("directed", edges), "--weighted", "a&>b=3 & b>b=2 & z"),
        (graphml("undirected", edges), "", "a&>b & b>a& & b>b & z"),
        (graphml("undirected", edges), "--undirected --no-self-loops", "a&>b & b>a& & z"),
        (graphml("directed", edges), "--where kind=X --reverse", "b>a& & z"),
        (graphml("directed", edges), "--where 'weight<2.5'", "b>b & z"),
        (gexf("defaultedgetype='directed'", costly), "--where 'cost>=5' --where 'source^=a'", "a>b & z"),
        (graphml("directed", nested), "", "a>b & b>c & c>b"),
        (gexf("", "<edge source='a' target='b'/>"), "", "a>b & b>a & z"),
        (gexf("defaultedgetype='directed'", costly), "--weighted", "a>b=3 & b>c & c>b & z"),
        (gexf("defaultedgetype='directed'", costly), "--weighted --columns source,target,cost", "a>b=5 & b>c=4 & c>b=4 & z"),
        (format!("{gml} directed 1 ]"), "--weighted", "ä & [b]>c=3 & z"),
        (format!("{gml} ]"), "", "ä & [b]>c & c>ä & [b] & z"),
        ("graph [ directed 1 node [ id 1 label \"x\" ] node [ id 2 label \"x\" ] edge [ source 1 target 2 ] ]".into(), "", "1>2"),
        ("% c\n*Vertices 3\n1 \"a b\" 0.1 0.2\n2 c\n3 z\n*Arcs\n1 2 2.5 c Blue\n*Edges\n2 2\n".into(), "--weighted", "a b>c=2.5 & c>c & z"),
        ("*Network n\n*vertices 4\n*edgeslist\n1 2 3\n*Partition p\n*Vertices 4\n1\n1\n2\n2\n".into(), "", "1>2 & 1>3 & 2>1 & 3>1 & 4"),
        ("*Vertices 2\r\n*Matrix\r\n0 3\r\n0 1\r\n".into(), "--weighted", "1>2=3 & 2>2"),
        ("*Vertices 3 1\n*Matrix\n0 1\n".into(), "", "1>3 & 3>1 & 2"),
        (r#"{"links":[{"source":1,"target":"b","weight":2}],"nodes":[{"id":1},{"id":"z"}],"directed":false}"#.into(), "--weighted", "1>b=2 & b>1=2 & z"),
        ("{\n \"directed\": true,\n \"nodes\": [{\"id\": \"a\"}],\n \"edges\": [{\"source\": \"a\", \"target\": \"b\"}]\n}\n".into(), "", "a>b"),
        (r#"{"nodes":[{"name":"a"},{"name":"b"},{"name":"z"}],"links":[{"source":1,"target":0,"value":5}]}"#.into(), "--weighted", "b>a=5 & z"),
        ("[\n  {\n    \"to\": \"],\\\"\",\n    \"from\": \"\\u00e9\"\n  },\n  {\"from\": \"x\", \"to\": null}\n]\n".into(), "", "é>],\" & x"),
        ("[\n  [\n    1,\n    2\n  ],\n  [\n    2,\n    3\n  ]\n]".into(), "", "1>2 & 2>3"),
        ("{\"id\":\"a\",\"links\":[\"b\",\"c\"]}\n{\"id\":\"b\",\"links\":[]}\n".into(), "", "a>b & a>c"),
    ] {
        let mut expected: Vec<_> = graph.replace(" & [b]", "\0").split(" & ").map(|item| item.replace('\0', " & [b]")).collect();
        expected.sort();
        assert_eq!(Folder::with(&text).pagerank(&format!("prepare g {options}")).graph(), Ok(expected), "{text}");
    }
}

#[test]
#[rustfmt::skip]
fn an_edge_may_state_its_own_direction() {
    let gml = |graph| format!("graph [ edge [ source 1 target 2 directed 1 ] edge [ source 2 target 3 directed 0 value 2 ] edge [ source 3 target 4 ] {graph} ]");
    let json = |top, mark| format!(r#"{{"nodes":[{{"key":"a"}},{{"key":"b"}},{{"key":"c"}}],"edges":[{{"source":"a","target":"b"}},{{"source":"b","target":"c",{mark}}}],{top}}}"#);
    let mixed = r#""options":{"type":"mixed"}"#;
    for (text, options, graph) in [
        (gml("directed 1"), "--weighted", "1>2 & 2>3=2 & 3>2=2 & 3>4"),
        (gml(""), "--reverse", "2>1 & 2>3 & 3>2 & 3>4 & 4>3"),
        (gml(""), "--undirected", "1>2 & 2>1 & 2>3 & 3>2 & 3>4 & 4>3"),
        (json(mixed, r#""undirected":true,"attributes":{"weight":3}"#), "--weighted", "a>b & b>c=3 & c>b=3"),
        (json(mixed, r#""undirected":false"#), "", "a>b & b>c"),
        (json(mixed, r#""attributes":{"Type":"Undirected"}"#), "", "a>b & b>c & c>b"),
        (json(mixed, r#""directed":false"#), "", "a>b & b>c & c>b"),
        (json(r#""options":{"type":"undirected"}"#, r#""undirected":true"#), "", "a>b & b>a & b>c & c>b"),
        (r#"{"directed":true,"links":[{"source":1,"target":2,"type":"Undirected","Source":"x"}]}"#.into(), "", "1>2"),
    ] {
        Folder::with(text).pagerank(&format!("prepare g {options}")).assert_graph(graph);
    }
}

#[test]
#[rustfmt::skip]
fn the_ends_of_a_json_link_are_ids_positions_or_labels() {
    let read = |nodes: &str, links: &[[&str; 2]]| {
        let links: Vec<_> = links.iter().map(|[from, to]| format!(r#"{{"source":{from},"target":{to}}}"#)).collect();
        let links = links.join(",");
        let [first, last] = [
            format!(r#"{{"directed":true,"nodes":[{nodes}],"links":[{links}]}}"#),
            format!(r#"{{"links":[{links}],"nodes":[{nodes}],"directed":true}}"#),
        ].map(|text| Folder::with(text).pagerank("prepare g"));
        assert_eq!(first.graph(), last.graph());
        first
    };
    let (letters, from_one) = (r#"{"id":"a"},{"id":"b"},{"id":"c"}"#, r#"{"id":1},{"id":2},{"id":3}"#);
    read(letters, &[["0", "1"]]).says(&["positions"]).assert_graph("a>b & c");
    read(from_one, &[["1", "2"], ["0", "1"]]).says(&["positions"]).assert_graph("2>3 & 1>2");
    read(from_one, &[["1", "2"], ["2", "3"]]).assert_graph("1>2 & 2>3");
    read(r#"{"id":1},{"id":0},{"id":2}"#, &[["0", "2"]]).assert_graph("0>2 & 1");
    read(from_one, &[["1", "9"]]).says(&["added 1 node", "'9'"]).assert_graph("1>9 & 2 & 3");
    read(r#""a","b",7"#, &[[r#""a""#, "7"]]).assert_graph("a>7 & b");
    read(r#""a","b""#, &[["1", "0"]]).assert_graph("b>a");
    read(r#"{"name":10},{"name":20}"#, &[["10", "20"]]).assert_graph("10>20");
    read(r#"{"name":"a"},{"name":"b"}"#, &[[r#"{"index":1}"#, r#"{"index":0}"#]]).assert_graph("b>a");
    read(r#"{"id":[0, 1]},{"id":[1, 1]}"#, &[["[0,1]", "[1,  1]"]]).assert_graph("[0,1]>[1,1]");
    read(r#"{"id":1,"name":"a"},{"id":2,"name":"b"}"#, &[[r#""b""#, r#""a""#]]).assert_graph("2>1");
    read(letters, &[["1", "3"]]).fails(2, &["no link names a declared node", "'1'"]);
    read(r#"{"code":"a"},{"code":"b"}"#, &[[r#""a""#, r#""b""#]]).fails(2, &["no link names a declared node"]);
    read(r#"{"name":"a"},{"name":"b"}"#, &[["1", "2"]]).fails(2, &["'2'", "not declared"]);
    read(r#"{"name":"a"},{"name":"a"}"#, &[["0", "1"]]).fails(2, &["two nodes have one name"]);
}

#[test]
fn titles_long_comments_and_any_line_end_may_come_before_a_graph() {
    let pajek = "*Vertices 2\n1 a\n2 b\n*Arcs\n1 2\n";
    let licence = |mark: &str| format!("{mark} A line of a long licence.\n").repeat(2000);
    let xml = graphml("directed", "<edge source='a' target='b'/>");
    for text in [
        format!("A small club\nof two\n{pajek}"),
        format!("*Network club\n{}{pajek}", "% c\n"),
        licence("%") + pajek,
        licence("#") + "graph [ directed 1\n# c\nedge [ source a target b ] ]",
        xml.replace("<graphml", &format!("<!--{}--><graphml", licence(""))),
    ] {
        for ending in ["\n", "\r\n", "\r"] {
            Folder::with(text.replace('\n', ending))
                .pagerank("prepare g")
                .assert_graph("a>b");
        }
    }
    for ending in ["\n", "\r\n", "\r"] {
        let text = format!("Title\n\n{pajek}1 3\n").replace('\n', ending);
        Folder::with(text)
            .pagerank("g")
            .fails(2, &["line 8:", "'3'"]);
    }
}

#[test]
fn xml_is_read_in_the_encoding_that_it_declares() {
    let text = graphml("directed", "<edge source='é' target='b'/>");
    let latin: Vec<u8> = text
        .replace("'1.0'", "'1.0' encoding='ISO-8859-1'")
        .chars()
        .map(|c| c as u8)
        .collect();
    let wide: Vec<u8> = format!("\u{FEFF}{text}")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    for bytes in [latin, wide] {
        Folder::with(bytes)
            .pagerank("prepare g")
            .assert_graph("é>b");
    }
}

#[test]
#[rustfmt::skip]
fn what_is_cut_off_or_has_no_meaning_is_refused() {
    let whole = graphml("directed", "<edge source='a' target='b'/>");
    let entities = |body| graphml("directed", body).replace("<graphml", "<!DOCTYPE graphml [<!ENTITY e SYSTEM 'secret'><!ENTITY f '&e;&e;'>]><graphml");
    for (text, words) in [
        (whole[..whole.len() - 11].to_owned(), &["cut off"][..]),
        (entities("<node id='&f;'/>"), &["line 5", "entity"]),
        (entities("<node id='a'><data key='n'>&e;</data></node>"), &["line 5", "'&e;'"]),
        (graphml("directed", "<edge source='a'/>"), &["line 5", "no target"]),
        (graphml("directed", "<hyperedge/>"), &["hyperedge"]),
        (graphml("directed", "</graph><graph>"), &["second graph"]),
        (graphml("directed", &"<a>".repeat(1000)), &["deep"]),
        (graphml("directed", &" ".repeat(17 << 20)), &["16 MB"]),
        (graphml("directed", "<edge source='a' target='b'><data key='w'>-1</data></edge>"), &["line 5", "'-1'"]),
        ("graph [ node [ id 1 ]\n edge [ source 1".into(), &["line 2", "cut off"]),
        ("graph [ node [ id 1 label \"a\" ] edge [ source 1 target 2 ] ]".into(), &["'2'", "not declared"]),
        (format!("graph [ {}", "a [ ".repeat(1000)), &["deep"]),
        ("*Vertices 2\n*Arcs\n1 3\n".into(), &["line 3", "'3'"]),
        ("*Vertices 4000000000\n*Arcs\n".into(), &["memory"]),
        ("*Vertices 2\n*Matrix\n0 1\n".into(), &["cut off"]),
        (r#"{"nodes":[{"id":1}],"links":[{"source":1,"target":1},{"source":1}]}"#.into(), &["link 2", "no target"]),
        (r#"{"nodes":[{"id":1}],"links":[{"source":1,"target":1}"#.into(), &["EOF"]),
        (r#"{"src":{"0":"a","1":"b"},"dst":{"0":"b","1":"c"}}"#.into(), &["orient='records'"]),
        ("```json\n[\n {\n  \"src\": 1\n".into(), &["Markdown"]),
        (r#"{"src":["a","b"],"dst":["b","c"]}"#.into(), &["orient='records'"]),
        (r#"{"0":{"src":"a","dst":"b"},"1":{"src":"b","dst":"c"}}"#.into(), &["orient='records'"]),
        (r#"[{"from":1,"to":2},{"from":2,"to":3}"#.into(), &["cut off"]),
    ] {
        Folder::with(text).file("secret", "hidden").pagerank("g --weighted").fails(2, words);
    }
}
