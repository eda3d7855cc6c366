//! Once its work space has grown, a multigrid cycle does not allocate, and writing a file takes less memory than the file.

use super::problems::{FLOW, INNER, SCALAR, TURNED};
use super::run::{case, table};
use amr_core::{Observer, Progress};
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
    /// The bytes that this thread has taken and not given back, and the most so far.
    static BYTES: Cell<(isize, isize)> = const { Cell::new((0, 0)) };
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[expect(unsafe_code, reason = "an allocator cannot be written without it")]
// SAFETY: every request goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        let (held, most) = BYTES.get();
        BYTES.set((held + layout.size() as isize, most.max(held + layout.size() as isize)));
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        BYTES.set((BYTES.get().0 - layout.size() as isize, BYTES.get().1));
        unsafe { System.dealloc(pointer, layout) }
    }
}

/// For each cycle on the last hierarchy so far, this thread's allocations up to its end.
struct Tally {
    cells: usize,
    counts: Vec<usize>,
}

impl Observer for Tally {
    fn progress(&mut self, progress: Progress<'_>) {
        if let Progress::Cycle { cells, .. } = progress {
            if std::mem::replace(&mut self.cells, cells) != cells {
                self.counts.clear();
            }
            self.counts.push(ALLOCATIONS.get());
        }
    }
}

fn does_not_allocate(source: &str, settings: &str) {
    let case =
        case(source, &format!("adapt.enabled=false adapt.tolerance=1e-12 domain.cells=[64,64] {settings}"));
    let mut tally = Tally { cells: 0, counts: Vec::with_capacity(1000) };
    // On a pool of one, all the work is counted, and no other test's.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    pool.install(|| case.problem().solve_observed(&mut tally)).unwrap();
    let each: Vec<_> = tally.counts.windows(2).map(|pair| pair[1] - pair[0]).collect();
    assert!(
        each.len() >= 4 && each[each.len() / 2..].iter().all(|&count| count == 0),
        "in each cycle: {each:?}"
    );
}

table! { does_not_allocate:
    a_scalar_cycle_does_not_allocate(SCALAR, &format!("speed=20 {TURNED}"));
    a_flow_cycle_does_not_allocate(FLOW, INNER);
}

#[test]
fn a_file_is_never_held_in_memory() {
    let solution = case(SCALAR, "adapt.enabled=false domain.cells=[400,400]").problem().solve().unwrap();
    let (file, pool) =
        (tempfile::NamedTempFile::new().unwrap(), rayon::ThreadPoolBuilder::new().num_threads(1));
    let most = pool.build().unwrap().install(|| {
        BYTES.set((0, 0));
        amr_io::write(&solution, &file).unwrap();
        BYTES.get().1
    });
    // Three arrays of reals for one patch and the numbers of its nodes are 28 bytes a cell, and the file is 86.
    assert!(2 * most < file.path().metadata().unwrap().len() as isize, "{most} bytes");
}
