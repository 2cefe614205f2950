//! What the driver knows about Hadoop: its commands, its configuration, the settings of our jobs, and its logs.

pub mod client;
pub mod containers;
pub mod diagnosis;
pub mod listing;
pub mod monitor;
pub mod output;
pub mod reports;
pub mod settings;
pub mod site;
pub mod submit;
mod yarn;
