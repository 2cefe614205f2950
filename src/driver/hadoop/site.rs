//! The client's Hadoop configuration, read from its XML files because asking Hadoop would start a JVM.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::{env, fs};

use roxmltree::{Document, Node, ParsingOptions};

use crate::uri::{is_uri, path_of};

const SITE_FILES: [&str; 3] = ["core-site.xml", "mapred-site.xml", "yarn-site.xml"];

/// The limit on nested includes, which also stops a circular include.
const MOST_INCLUDES: usize = 4;
/// Hadoop's limit on the references that are replaced in one value.
const MOST_REFERENCES: usize = 20;

/// The old names that Hadoop still accepts for the settings that we read, each with its current name.
const RENAMED_KEYS: [(&str, &str); 4] = [
    ("fs.default.name", "fs.defaultFS"),
    ("mapred.job.queue.name", "mapreduce.job.queuename"),
    ("mapred.map.child.java.opts", "mapreduce.map.java.opts"),
    (
        "mapred.reduce.child.java.opts",
        "mapreduce.reduce.java.opts",
    ),
];

type Properties = HashMap<String, String>;

/// The cluster's settings, overridden by the user's `-D`. Hadoop's built-in defaults are not included.
#[derive(Clone, Default)]
pub struct Site {
    in_files: Properties,
    typed: Properties,
    /// Whether we found the configuration and could read all of it, so that a missing setting has its default.
    is_complete: bool,
}

impl Site {
    /// `home` is the installation's folder.
    pub fn read(home: Option<&Path>, defines: &[String]) -> Self {
        let folders = [
            env::var_os("HADOOP_CONF_DIR").map(PathBuf::from),
            home.map(|home| home.join("etc/hadoop")),
            Some("/etc/hadoop/conf".into()),
        ];
        let typed = defines.iter().filter_map(|define| define.split_once('='));
        let mut site = Self {
            typed: typed.map(property).collect(),
            ..Self::default()
        };
        if let Some(folder) = folders.into_iter().flatten().find(|folder| folder.is_dir()) {
            site.is_complete = true;
            for file in SITE_FILES.map(|name| folder.join(name)) {
                if file.exists() {
                    site.add_file(&file, MOST_INCLUDES);
                }
            }
        }
        site
    }

    /// Adds the settings in `file` and in those that it includes, in order.
    fn add_file(&mut self, file: &Path, includes: usize) {
        let xml = String::from_utf8_lossy(&fs::read(file).unwrap_or_default()).into_owned();
        let options = ParsingOptions {
            allow_dtd: true,
            ..ParsingOptions::default()
        };
        let Ok(document) = Document::parse_with_options(&xml, options) else {
            self.is_complete = false;
            return;
        };
        for node in document.descendants() {
            match (node.tag_name().name(), node.attribute("href")) {
                ("property", _) => {
                    let setting = field(node, "name").zip(field(node, "value"));
                    self.in_files.extend(setting.map(property));
                }
                ("include", Some(href)) if includes > 0 => {
                    let folder = file.parent().unwrap_or(Path::new("."));
                    self.add_file(&folder.join(path_of(href)), includes - 1);
                }
                ("include", _) => self.is_complete = false,
                _ => {}
            }
        }
    }

    fn unexpanded(&self, key: &str) -> Option<&str> {
        let value = self.typed.get(key).or(self.in_files.get(key))?;
        Some(value.trim())
    }

    /// The value of a setting, or `None` if it is missing or empty. References such as `${fs.defaultFS}` are replaced
    /// if we know their values. The others stay, so Hadoop can still replace them if the value is passed back to it.
    pub fn get(&self, key: &str) -> Option<String> {
        let mut value = self.unexpanded(key)?.to_owned();
        for _ in 0..MOST_REFERENCES {
            let known = value.match_indices("${").find_map(|(start, _)| {
                let end = start + value[start..].find('}')?;
                Some((start..=end, self.unexpanded(&value[start + 2..end])?))
            });
            let Some((reference, text)) = known else {
                break;
            };
            value.replace_range(reference, text);
        }
        Some(value).filter(|value| !value.is_empty())
    }

    /// As [`Self::get`], but only if the user gave the setting with `-D`.
    pub fn get_typed(&self, key: &str) -> Option<String> {
        self.get(key).filter(|_| self.typed.contains_key(key))
    }

    /// Whether jobs are known to run in the client's own JVM, which is Hadoop's default.
    pub fn runs_locally(&self) -> bool {
        let framework = self.get("mapreduce.framework.name");
        framework.map_or(self.is_complete, |name| name == "local")
    }

    pub fn runs_on_yarn(&self) -> bool {
        self.get("mapreduce.framework.name")
            .is_some_and(|name| name == "yarn")
    }

    /// The URI that a path on Hadoop's command line most likely stands for.
    pub fn qualify(&self, path: &str) -> String {
        let default = self.get("fs.defaultFS").unwrap_or("file:///".into());
        if is_uri(Path::new(path)) || default.starts_with("file:") {
            return path.into();
        }
        let user = env::var("HADOOP_USER_NAME").or_else(|_| env::var("USER"));
        let home = Path::new("/user").join(user.unwrap_or_default());
        let default = default.strip_suffix('/').unwrap_or(&default);
        format!("{default}{}", home.join(path).display())
    }
}

/// A setting under its current name.
fn property((key, value): (&str, &str)) -> (String, String) {
    let key = key.trim();
    let renamed = RENAMED_KEYS.iter().find(|(old, _)| *old == key);
    (renamed.map_or(key, |(_, new)| new).into(), value.into())
}

/// The name or the value of a property, which may be an element or an attribute.
fn field<'a>(property: Node<'a, '_>, name: &str) -> Option<&'a str> {
    match property.children().find(|child| child.has_tag_name(name)) {
        Some(element) => element.text(),
        None => property.attribute(name),
    }
}
