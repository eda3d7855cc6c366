//! Disjoint sets of indices, by union–find.

pub(crate) struct Sets(Vec<u32>);

impl Sets {
    /// Each index in a set of its own.
    pub fn new(count: usize) -> Self {
        Self((0..count as u32).collect())
    }

    /// The least index of the set that holds `n`.
    pub fn find(&mut self, mut n: usize) -> usize {
        while self.0[n] as usize != n {
            self.0[n] = self.0[self.0[n] as usize];
            n = self.0[n] as usize;
        }
        n
    }

    pub fn join(&mut self, a: usize, b: usize) {
        let [a, b] = [a, b].map(|n| self.find(n));
        self.0[a.max(b)] = a.min(b) as u32;
    }
}
