//! The page's charts, as SVG with a logarithmic vertical axis.

use std::collections::BTreeMap;
use std::fmt::{self, Formatter};
use std::ops::Range;

use crate::number::{counted, grouped};
use crate::write::summary::Histogram;

/// The horizontal and vertical extent of the plot area, in a picture of 400 by 170 units.
const PLOT_X: Range<f64> = 44.0..384.0;
const PLOT_Y: Range<f64> = 134.0..10.0;
const MOST_POINTS: usize = 200;
/// Ranks that are more than this many powers of ten below the best rank share one bin.
const DECADES: i32 = 14;

/// Maps values to positions in the picture.
struct Axis {
    values: Range<f64>,
    places: Range<f64>,
}

impl Axis {
    fn place(&self, value: f64) -> f64 {
        let share = (value - self.values.start) / (self.values.end - self.values.start);
        self.places.start + share.clamp(0.0, 1.0) * (self.places.end - self.places.start)
    }

    /// Up to six whole values at which to label the axis.
    fn ticks(&self) -> impl Iterator<Item = i64> {
        let (first, last) = (
            self.values.start.ceil() as i64,
            self.values.end.floor() as i64,
        );
        (first..=last).step_by((last - first) as usize / 6 + 1)
    }
}

fn power(exponent: i64) -> String {
    match exponent {
        -2..=3 => 10_f64.powi(exponent as i32).to_string(),
        _ => format!("1e{exponent}"),
    }
}

/// Opens the picture, and draws its caption, grid lines and axis labels.
fn begin(
    f: &mut Formatter,
    caption: &str,
    x: &Axis,
    x_label: fn(i64) -> String,
    y: &Axis,
) -> fmt::Result {
    writeln!(
        f,
        "<svg viewBox='0 0 400 170' role=img aria-label='{caption}'>\n<text x=214 y=166 text-anchor=middle>{caption}</text>"
    )?;
    for tick in y.ticks() {
        let at = y.place(tick as f64);
        writeln!(
            f,
            "<line x1=44 x2=384 y1={at:.1} y2={at:.1} /><text x=39 y={:.1} text-anchor=end>{}</text>",
            at + 4.0,
            power(tick)
        )?;
    }
    x.ticks().try_for_each(|tick| {
        writeln!(
            f,
            "<text x={:.1} y=149 text-anchor=middle>{}</text>",
            x.place(tick as f64),
            x_label(tick)
        )
    })
}

pub fn histogram(f: &mut Formatter, histogram: &Histogram) -> fmt::Result {
    let per_decade = f64::from(Histogram::BINS_PER_DECADE);
    if let Some((&highest, _)) = histogram.bins.last_key_value() {
        let mut bins = BTreeMap::<i32, u64>::new();
        for (&bin, count) in &histogram.bins {
            *bins
                .entry(bin.max(highest - DECADES * Histogram::BINS_PER_DECADE))
                .or_default() += count;
        }
        let [lowest, past] = [bins.keys().next().copied().unwrap_or(highest), highest + 1]
            .map(|bin| f64::from(bin) / per_decade);
        let x = Axis {
            values: lowest.floor()..past.ceil(),
            places: PLOT_X,
        };
        let most = bins.values().max().map_or(1.0, |&count| count as f64);
        // The axis begins below 1, so that a single node has a bar.
        let y = Axis {
            values: -0.5..most.log10().ceil().max(1.0),
            places: PLOT_Y,
        };
        begin(f, "nodes by rank, both on a log scale", &x, power, &y)?;
        for (bin, count) in bins {
            let [left, right] = [bin, bin + 1].map(|bin| x.place(f64::from(bin) / per_decade));
            let top = y.place((count as f64).log10());
            let (width, height) = (0.88 * (right - left), PLOT_Y.start - top);
            writeln!(
                f,
                "<rect x={left:.1} y={top:.1} width={width:.1} height={height:.1} ><title>{}</title></rect>",
                counted(count, "node")
            )?;
        }
        f.write_str("</svg>\n")?;
    }
    match histogram.zeros {
        0 => Ok(()),
        zeros => writeln!(
            f,
            "<p class=dim>Nodes with rank 0, not drawn: {}.</p>",
            grouped(zeros)
        ),
    }
}

/// Plots a figure for each round in `points`. `goal` is the name and the value of a horizontal line to add.
pub fn convergence(
    f: &mut Formatter,
    points: &[(u32, f64)],
    goal: Option<(&str, f64)>,
) -> fmt::Result {
    let Some(&(last, _)) = points.last() else {
        return f.write_str("<p class=dim>No round was run.</p>\n");
    };
    let log = |value: f64| value.clamp(1e-18, 1e18).log10();
    let logs = || {
        points
            .iter()
            .map(|point| point.1)
            .chain(goal.map(|goal| goal.1))
            .map(log)
    };
    let y = Axis {
        values: (logs().fold(f64::MAX, f64::min) - 0.01).floor()
            ..(logs().fold(f64::MIN, f64::max) + 0.01).ceil(),
        places: PLOT_Y,
    };
    let x = Axis {
        values: 0.0..last.max(2).into(),
        places: PLOT_X,
    };
    begin(f, "round", &x, |round| round.to_string(), &y)?;
    if let Some((name, value)) = goal {
        let at = y.place(log(value));
        writeln!(
            f,
            "<line class=goal x1=44 x2=384 y1={at:.1} y2={at:.1} /><text class=warn x=48 y={:.1} >{name} {value:e}</text>",
            at - 4.0
        )?;
    }
    let shown = points
        .iter()
        .rev()
        .step_by(points.len().div_ceil(MOST_POINTS));
    let places: Vec<_> = shown
        .map(|&(round, value)| (x.place(round.into()), y.place(log(value))))
        .collect();
    let line: Vec<_> = places
        .iter()
        .map(|(x, y)| format!("{x:.1},{y:.1}"))
        .collect();
    writeln!(
        f,
        "<polyline points='{}' /><circle cx={:.1} cy={:.1} r=3.5 />\n</svg>",
        line.join(" "),
        places[0].0,
        places[0].1
    )
}
