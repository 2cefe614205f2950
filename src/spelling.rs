//! Suggestions for mistyped names.

/// Finds the name that a mistyped one most likely stands for.
pub struct Nearest {
    typed: String,
    best: Option<(usize, String)>,
}

impl Nearest {
    pub fn to(typed: &str) -> Self {
        Self {
            typed: typed.to_lowercase(),
            best: None,
        }
    }

    pub fn among(mut self, names: impl Iterator<Item: AsRef<[u8]>>) -> Self {
        names.for_each(|name| self.consider(name.as_ref()));
        self
    }

    /// The nearest name so far, if any is near.
    pub fn name(&self) -> Option<&str> {
        self.best.as_ref().map(|(_, name)| name.as_str())
    }

    pub fn consider(&mut self, name: &[u8]) {
        // In a bipartite graph, the user has most likely just left out the side.
        let without_side = name.strip_prefix(b"left:").or(name.strip_prefix(b"right:"));
        if without_side.is_some_and(|rest| rest.eq_ignore_ascii_case(self.typed.as_bytes())) {
            let name = String::from_utf8_lossy(name).into_owned();
            let earlier = self.best.take().filter(|(distance, _)| *distance == 0);
            // Of the two sides, the left one is suggested in whichever order they arrive.
            self.best = earlier.into_iter().chain([(0, name)]).min();
            return;
        }
        let length = self.typed.chars().count();
        let allowed = (self.best.as_ref()).map_or((length / 3).min(4) + 1, |best| best.0);
        if name.len().abs_diff(self.typed.len()) < 2 * allowed && length <= 1000 {
            let name = String::from_utf8_lossy(name);
            let distance = strsim::osa_distance(&self.typed, &name.to_lowercase());
            if distance < allowed {
                self.best = Some((distance, name.into_owned()));
            }
        }
    }
}
