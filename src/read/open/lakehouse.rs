//! Recognises tables whose folders keep deleted and outdated rows beside the live ones.
//!
//! Only such a table's log says which files count. We read no log, so we refuse every file in the folder.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use anyhow::Result;

use crate::error::bad_input;

#[derive(Clone, Copy)]
enum TableFormat {
    Delta,
    Hudi,
    SparkStream,
    Iceberg,
    HiveAcid,
}

/// The hidden folders that mark the folder around them as a table.
const LOG_FOLDERS: [(&str, TableFormat); 3] = [
    ("_delta_log", TableFormat::Delta),
    (".hoodie", TableFormat::Hudi),
    ("_spark_metadata", TableFormat::SparkStream),
];

impl TableFormat {
    /// The format that a file or folder called `name` indicates. `next` is the name of an entry in it.
    fn marked_by(name: &str, next: Option<&str>) -> Option<Self> {
        if name == "metadata" && next.is_some_and(is_iceberg_metadata) {
            Some(Self::Iceberg)
        } else if next.is_some() && is_acid_folder(name) {
            Some(Self::HiveAcid)
        } else {
            let log = LOG_FOLDERS.iter().find(|(log, _)| *log == name);
            log.map(|&(_, format)| format)
        }
    }

    fn refusal(self, file: &str, root: &str) -> anyhow::Error {
        let in_spark = |format| {
            format!("in Spark: spark.read.format('{format}').load('{root}').write.parquet('live')")
        };
        let (name, recipe) = match self {
            Self::Delta => ("the Delta Lake table", in_spark("delta")),
            Self::Hudi => ("the Hudi table", in_spark("hudi")),
            Self::SparkStream => (
                "the Spark streaming output (marked by _spark_metadata)",
                in_spark("parquet") + ", with the stream's own format in place of the first 'parquet'",
            ),
            Self::Iceberg => (
                "the Iceberg table",
                "in Spark: spark.table('CATALOG.DATABASE.TABLE').write.parquet('live')".into(),
            ),
            Self::HiveAcid => (
                "the Hive ACID table",
                "in Hive: INSERT OVERWRITE DIRECTORY '/tmp/live' STORED AS PARQUET SELECT * FROM TABLE_NAME".into(),
            ),
        };
        bad_input!(
            "{file} belongs to {name} in {root}, whose files may include deleted or outdated rows. \
             Export the live rows to a new folder and rank that, for example {recipe}"
        )
    }
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Matches `v3.metadata.json` and `00003-UUID.metadata.json`, compressed or not.
fn is_iceberg_metadata(name: &str) -> bool {
    let version = name.trim_start_matches('v').split(['-', '.']).next();
    name.contains(".metadata.json") && version.is_some_and(is_digits)
}

/// Matches `base_0000005` and `delta_0000006_0000006_0000`. Hive pads write ids to seven digits, which
/// tells them from the years and dates in other folders' names.
fn is_acid_folder(name: &str) -> bool {
    let name = name.strip_prefix("delete_").unwrap_or(name);
    let is_write_id = |text: &str| text.len() == 7 && is_digits(text);
    match name.split('_').collect::<Vec<_>>()[..] {
        ["base", id, ..] => is_write_id(id),
        ["delta", first, last, ..] => is_write_id(first) && is_write_id(last),
        _ => false,
    }
}

/// The tables that a listing has shown, by the path of their folder with its final slash.
#[derive(Default)]
pub struct LakehouseTables(BTreeMap<String, TableFormat>);

impl LakehouseTables {
    /// The globs, relative to `folder`, that show whether its entry `child` belongs to a table there.
    pub fn marker_globs(child: &str) -> impl Iterator<Item = &'static str> {
        let may_be_iceberg =
            matches!(child, "data" | "metadata") || child.contains(['*', '?', '{']);
        let iceberg = may_be_iceberg.then_some("metadata/*.metadata.json*");
        LOG_FOLDERS.iter().map(|(log, _)| *log).chain(iceberg)
    }

    /// Takes note of any table that the path of a file or folder, hidden or not, gives away.
    pub fn observe(&mut self, path: &str) {
        let (mut names, mut start) = (path.split('/').peekable(), 0);
        while let Some(name) = names.next() {
            if let Some(format) = TableFormat::marked_by(name, names.peek().copied()) {
                self.0.entry(path[..start].into()).or_insert(format);
            }
            start += name.len() + 1;
        }
    }

    /// Looks for the marks of a table in a local folder.
    pub fn observe_folder(&mut self, folder: &Path) {
        let logs = LOG_FOLDERS.iter().map(|(log, _)| folder.join(log));
        let metadata = fs::read_dir(folder.join("metadata")).into_iter().flatten();
        let metadata = metadata.flatten().map(|entry| entry.path());
        for marker in logs.filter(|log| log.exists()).chain(metadata) {
            self.observe(&marker.to_string_lossy());
        }
    }

    /// Fails if the file at `path` lies in one of the tables. Paths are shown with `prefix` before them.
    pub fn refuse_member(&self, prefix: &str, path: &str) -> Result<()> {
        let ends = path.match_indices('/').map(|(slash, _)| slash + 1);
        for (root, rest) in [0].into_iter().chain(ends).map(|end| path.split_at(end)) {
            let is_member = |format: &&TableFormat| match format {
                TableFormat::Iceberg => rest.starts_with("data/") || rest.starts_with("metadata/"),
                _ => true,
            };
            if let Some(format) = self.0.get(root).filter(is_member) {
                let root = format!("{prefix}{root}");
                let root = root.trim_end_matches(['/', ':', ' ']);
                return Err(format.refusal(&format!("{prefix}{path}"), root));
            }
        }
        Ok(())
    }
}
