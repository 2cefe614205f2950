//! The real programs and the script, driven from outside. One module for each job a user does.

mod blocks;
mod by_hand;
mod dense;
mod docs;
mod engines;
mod faults;
mod forward_push;
mod hadoop_errors;
mod hard;
mod harness;
mod input;
mod labels;
mod library;
mod methods;
mod output;
mod planner;
mod queries;
mod ranking;
mod refusals;
mod results;
mod resume;
mod safety;
mod verify;
