//! Solves `y = b + d M y` for the two vectors that all queries share. The certificate checks both.

use anyhow::Result;

use super::links::OutLinks;

/// Pushes until no node's residual is above `accuracy(b, y)`, for that node's values of `b` and `y`. It calls
/// `poll` before each sweep, and ends if that fails.
pub fn solve(
    graph: &OutLinks,
    damping: f64,
    b: impl Fn(usize) -> f64,
    accuracy: impl Fn(f64, f64) -> f64,
    poll: &mut dyn FnMut() -> Result<()>,
) -> Result<Vec<f64>> {
    let mut residuals: Vec<f64> = (0..graph.len()).map(&b).collect();
    let mut values = vec![0.0; graph.len()];
    let mut has_pushed = true;
    while std::mem::take(&mut has_pushed) {
        poll()?;
        for (node, value) in values.iter_mut().enumerate() {
            if residuals[node] > accuracy(b(node), *value) {
                let moved = std::mem::take(&mut residuals[node]);
                *value += moved;
                (graph.row(node)).spread(&mut residuals, |share| damping * share * moved);
                has_pushed = true;
            }
        }
    }
    Ok(values)
}
