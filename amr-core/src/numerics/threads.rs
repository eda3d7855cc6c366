//! Sharing work among threads.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

/// Below this many cells, waking another thread costs more than it saves.
const PARALLEL_CELLS: usize = 8192;

/// Whether this rank has been asked to stop. Only the run's own thread may ask.
pub(crate) type Stop<'s> = &'s dyn Fn() -> bool;

/// The result of some `work` that only a stop could have cut short.
pub(crate) fn to_end<T>(work: impl FnOnce(Stop<'_>) -> Option<T>) -> T {
    work(&|| false).expect("nothing stopped the work")
}

/// The `items`, cut short once `stop` is true. It is asked seldom enough to cost nothing, and must be asked again before
/// the result is used.
pub(crate) fn until<T>(items: impl IntoIterator<Item = T>, stop: Stop<'_>) -> impl Iterator<Item = T> {
    items.into_iter().enumerate().take_while(move |(n, _)| n % 256 != 0 || !stop()).map(|item| item.1)
}

/// The least number of items for one thread, given the cells of all.
pub(crate) fn grain(cells: usize) -> usize {
    if cells < PARALLEL_CELLS { usize::MAX } else { 1 }
}

/// The `work` of each item, in order, or none if `stop` came first. The calling thread takes its share, and asks after
/// each item.
pub(crate) fn map_until<T: Sync, U: Send + Sync>(
    items: &[T],
    cells: usize,
    stop: Stop<'_>,
    work: impl Fn(&T) -> U + Sync,
) -> Option<Vec<U>> {
    let (next, results) = (AtomicUsize::new(0), Vec::from_iter(items.iter().map(|_| OnceLock::new())));
    let take = || {
        let n = next.fetch_add(1, Ordering::Relaxed);
        items.get(n).is_some_and(|item| results[n].set(work(item)).is_ok())
    };
    rayon::in_place_scope(|scope| {
        (1..rayon::current_num_threads().min(items.len() / grain(cells)))
            .for_each(|_| scope.spawn(|_| while take() {}));
        while take() && !stop() {}
        next.store(items.len(), Ordering::Relaxed);
    });
    results.into_iter().map(OnceLock::into_inner).collect()
}

#[cfg(test)]
mod tests {
    use super::{PARALLEL_CELLS, map_until};

    #[test]
    fn results_keep_their_order_and_a_stop_leaves_none() {
        let items = Vec::from_iter(0..1000);
        assert_eq!(map_until(&items, PARALLEL_CELLS, &|| false, |n| *n).as_ref(), Some(&items));
        assert_eq!(map_until(&items, 0, &|| true, |n| *n), None);
    }
}
