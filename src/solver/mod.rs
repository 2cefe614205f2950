//! The mathematics that every engine shares: the equation, the methods and the error bound.
//!
//! # The equation
//!
//! Let `d` be the damping factor, `v` the teleport vector and `M` the link matrix. Column `j` of `M`
//! divides node `j`'s rank among its out-links, and is zero if `j` is dangling (has none). With `a(x)`
//! the rank that `x` gives to dangling nodes, PageRank is the fixed point `x*` of
//!
//! ```text
//! T(x) = d M x + d a(x) w + (1 - d) v
//! ```
//!
//! where `w` is `v` (`--dangling teleport`), the uniform vector (`uniform`) or zero (`drop`). All
//! norms below are L1 norms. `T` shrinks the distance between any two vectors by the factor `d`, so
//!
//! ```text
//! |x - x*| <= |T(x) - x| / (1 - d)                                          (1)
//! ```
//!
//! # The power method
//!
//! Textbook rounds (`--plain`) repeat `x <- T(x)` ([`power`]). By (1), the error after a step is at most
//! `d / (1 - d)` times the distance that the step moved. Every step needs the global sum `a(x)`.
//!
//! # The linear system
//!
//! The other methods solve a sparse system that has no global term, one for each query:
//!
//! ```text
//! y = v + d M y,      with the residual  r = v + d M y - y                  (2)
//! ```
//!
//! Write `V = sum(v)`, which need not be 1, and `S = sum(y)`. The ranks follow from `y` by scaling,
//! and (1) turns the residual into a bound on their error ([`totals`]):
//!
//! | Dangling rule | Ranks `x` | `T(x) - x` | Error of `x` at most |
//! |---|---|---|---|
//! | `drop` | `(1 - d) y / V` | `(1 - d) r / V` | `norm(r) / V` |
//! | `teleport` | `y / S` | `(r - sum(r) v / V) / S` | `(norm(r) + abs(sum(r))) / (S (1 - d))` |
//!
//! Without sources, `uniform` is the same as `teleport`. With sources it also needs the *uniform
//! solution* `u`, which solves (2) with every node as a source. Then `x = p y / S + (1 - p) u / sum(u)`
//! with `p = min(1, (1 - d) S / V)`, and the error is at most the same combination of the two bounds.
//!
//! The result is `T(x)`, one power step further. That shrinks the bound by `d`, and gives nodes with
//! the same in-links the same rank.
//!
//! # Dangling nodes
//!
//! A dangling node's column of `M` is zero, so no other value depends on it. The methods therefore solve only for the
//! *linking* nodes, which have out-links. The dangling nodes' values are defined as `v + d M y`, which leaves them no
//! residual, and only their total is computed, for `S`. They get their ranks in the last power step.
//!
//! # The certificate
//!
//! The methods below only propose candidates, and their own estimates of the error only tell them when to
//! stop. The bound of a result comes from the [`certificate`], which applies (1) to the last power step, or with
//! several blocks applies the table above to residuals that it has computed. It also counts [`power::ROUNDING`],
//! so the bound holds for the floats that are written.
//!
//! If the certificate rejects a candidate, or a method stops gaining, the next method takes over ([`whole_graph`]).
//! The last one is the power method ([`power_series`]), which gains the factor `d` in every round, on every graph.
//!
//! # Gauss-Seidel
//!
//! A sweep ([`gauss_seidel`]) updates each `y_i` from the newest values of its in-neighbours. After
//! it, a link adds to the residual only if its source moved after the link was read, so
//!
//! ```text
//! |r| <= d * sum over j of (|move of y_j| * the share of j's links that lead to other nodes)
//! ```
//!
//! Gauss-Seidel corrects an error in the total `S` only at the rate `d`. So each sweep scales the
//! right-hand side to `sum(y - d M y)`, and `y` is scaled back at the end. That makes it a power method
//! on a chain that restarts with probability at least `1 - d`, which converges at least at the rate `d`.
//!
//! # Forward push
//!
//! A whole graph with many links is solved by [`forward_push`], which keeps `r` beside `y`. Pushing node `j` moves
//! `r_j` into `y_j`, and adds `d r_j` times column `j` of `M` to `r`. That is the Gauss-Seidel update of `y_j`,
//! and it lowers `|r|` by at least `(1 - d) |r_j|`. Since `r` is known, a pass can skip the nodes whose residual is
//! small for their number of links. In a crawl those are most nodes, and for a personalized query they include all
//! nodes that its rank does not reach. After each pass the right-hand side is scaled as above, which makes `sum(r)` zero.
//!
//! # Hard graphs
//!
//! Where rank circles in a closed or nearly closed part of the graph, sweeps gain only the factor `d`, and
//! the sweeps needed grow as `1 / (1 - d)`. When sweeps or pushes stall, [`by_components`] takes over.
//! In the order of its strongly connected components `M` is block triangular, so each component can be
//! solved once those that link to it are. A small one is solved by elimination, and a large one by
//! [`bicgstab`] with an incomplete factorisation in depth-first order ([`component_system`]). That removes
//! the few slow modes of a periodic or nearly disconnected component in a few steps, whatever `d` is. Where
//! slow modes are dense, as on a grid, the steps grow at most as about `1 / sqrt(1 - d)`. These methods need a copy of
//! the links in memory. Where that does not fit, forward push goes on at its own pace.
//!
//! # Block Jacobi
//!
//! On a cluster the nodes are cut into blocks, and `M = M_in + M_out` for the links within and between
//! blocks. In one round ([`block_jacobi`]) every block solves its own part of
//!
//! ```text
//! g = v + d M_in g + d M_out x
//! ```
//!
//! by Gauss-Seidel, where `x` comes from earlier rounds. The residual of `g` in (2) is then
//!
//! ```text
//! |r| <= sum over blocks of (the residual of the block's solve + d |M_out (g - x)|)
//! ```
//!
//! A block holds its own out-links, so it can compute its own term. It sweeps only until the first
//! part is small beside the second, since a more exact solve would not lower the bound.
//!
//! # Anderson acceleration
//!
//! Round `i` took `x_i` to `g_i`. The next round starts from `x = sum(w_i g_i)` over the last few
//! rounds, with weights that total 1 and minimise the Euclidean norm of `sum(w_i (g_i - x_i))`
//! ([`anderson`]). That needs only the inner products of the differences, which add up over blocks.
//! `M_out x` is linear in `x`, so a block gets it by applying the same weights to the inflow that it
//! received in those rounds.

pub mod anderson;
mod bicgstab;
pub mod block_jacobi;
mod by_components;
pub mod certificate;
mod component_system;
pub mod footprint;
mod forward_push;
pub mod gauss_seidel;
pub mod power;
mod power_series;
pub mod right_hand_side;
mod rounds;
pub mod stall;
pub mod stopping;
mod strip_push;
pub mod totals;
pub mod whole_graph;
