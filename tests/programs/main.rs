//! Tests that run the real programs and scripts, as a user does. Each module covers one topic.

mod blocks;
mod by_hand;
mod dense;
mod diff;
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
mod own_loop;
mod planner;
mod queries;
mod ranking;
mod refusals;
mod results;
mod resume;
mod safety;
mod script;
mod verify;
