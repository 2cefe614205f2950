//! The client's Hadoop configuration, read from its XML files because asking Hadoop would start a JVM.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::{env, fs};

use crate::uri::is_uri;

const SITE_FILES: [&str; 3] = ["core-site.xml", "mapred-site.xml", "yarn-site.xml"];

/// The limit on nested includes, which also stops a circular include.
const MOST_INCLUDES: usize = 4;

/// The cluster's settings, overridden by the user's `-D`. Hadoop's built-in defaults are not included.
#[derive(Clone, Default)]
pub struct Site(HashMap<String, String>);

impl Site {
    /// `home` is the installation's folder. A file that is missing or malformed counts as empty.
    pub fn read(home: Option<&Path>, defines: &[String]) -> Self {
        let folders = [
            env::var_os("HADOOP_CONF_DIR").map(PathBuf::from),
            home.map(|home| home.join("etc/hadoop")),
            Some("/etc/hadoop/conf".into()),
        ];
        let folder = folders.into_iter().flatten().find(|folder| folder.is_dir());
        let files = folder
            .iter()
            .flat_map(|folder| SITE_FILES.map(|name| folder.join(name)));
        let given = defines.iter().filter_map(|define| define.split_once('='));
        let given = given.map(|(key, value)| (key.into(), value.into()));
        Self(
            files
                .flat_map(|file| properties(&file, MOST_INCLUDES))
                .chain(given)
                .collect(),
        )
    }

    /// Returns `None` if the setting is missing or empty, or if its value refers to other settings.
    pub fn get(&self, key: &str) -> Option<&str> {
        let value = self.0.get(key).map(|value| value.trim());
        value.filter(|value| !value.is_empty() && !value.contains("${"))
    }

    /// Whether jobs are known to run in the client's own JVM.
    pub fn runs_locally(&self) -> bool {
        self.get("mapreduce.framework.name") == Some("local")
    }

    pub fn runs_on_yarn(&self) -> bool {
        self.get("mapreduce.framework.name") == Some("yarn")
    }

    /// The URI that a path on Hadoop's command line most likely stands for.
    pub fn qualify(&self, path: &str) -> String {
        let default = self.get("fs.defaultFS").unwrap_or("file:///");
        if is_uri(Path::new(path)) || default.starts_with("file:") {
            return path.into();
        }
        let user = env::var("HADOOP_USER_NAME").or_else(|_| env::var("USER"));
        let home = Path::new("/user").join(user.unwrap_or_default());
        let default = default.strip_suffix('/').unwrap_or(default);
        format!("{default}{}", home.join(path).display())
    }
}

/// The settings in `file` and in those that it includes, in order.
fn properties(file: &Path, includes: usize) -> Vec<(String, String)> {
    let xml = fs::read_to_string(file).unwrap_or_default();
    let Ok(document) = roxmltree::Document::parse(&xml) else {
        return Vec::new();
    };
    let settings = |node: roxmltree::Node| {
        let text = |tag| {
            node.children()
                .find(|child| child.has_tag_name(tag))?
                .text()
        };
        match node.tag_name().name() {
            "property" => Some(vec![(text("name")?.trim().into(), text("value")?.into())]),
            "include" => Some(properties(
                &file.parent()?.join(node.attribute("href")?),
                includes.checked_sub(1)?,
            )),
            _ => None,
        }
    };
    document
        .descendants()
        .filter_map(settings)
        .flatten()
        .collect()
}
