//! What a work folder records about the input must stay as it was released, or stored runs would not resume.

use serde_json::{Value, json};

use crate::harness::Folder;

/// The expected values come from a journal that the release of format 2 wrote.
#[test]
fn the_reading_options_and_the_checksum_are_stored_as_released() {
    let folder = Folder::with("from;to;kind;w\na;b;X;2\nb;a;y;3\nb;c;X;1\n");
    let options = "--format csv --separator ';' --header yes --null NA --weighted --undirected --no-self-loops \
         --columns from,to,w --encoding latin-1 --bipartite --reverse --where kind=X --where 'kind!=z'";
    folder
        .pagerank(&format!(
            "g --engine pipe --work-dir w --keep-rounds {options}"
        ))
        .ok();
    folder
        .run("cp $(ls w/pagerank-run/journal-* | tail -n 1) journal")
        .ok();
    let mut identity = folder.json("journal")["identity"].take();
    let is_given = |value: &Value| !matches!(value, Value::Null | Value::Bool(false));
    identity
        .as_object_mut()
        .unwrap()
        .retain(|_, value| is_given(value));
    let released = json!({
        "the input": "one with checksum d9d772f72b502759",
        "--format": "csv", "--separator": ";", "--header": "yes", "--null": ["NA"], "--encoding": "latin-1",
        "--columns": "from,to,w", "--where": [{"any_of": ["x"], "column": "kind", "none_of": ["z"]}],
        "--weighted": true, "--undirected": true, "--no-self-loops": true, "--bipartite": true, "--reverse": true,
        "--engine": "pipe", "--damping": 0.85, "--dangling": "teleport", "--scale": "one", "--tolerance": 1e-6,
    });
    assert_eq!(identity, released);
}
