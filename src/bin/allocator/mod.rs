//! The programs' allocator. It maps large blocks itself, and asks Linux for huge pages in them.
//!
//! Building and sweeping a graph touch memory at random, so with small pages much of their time goes into page faults
//! and TLB misses. Without huge pages, R-MAT 22 took 6 to 23% longer (two runs each, with links in compressed rows).
//! A large block that shrinks also returns its end to the system at once. The library leaves the choice of an
//! allocator to its user.
#![cfg(target_os = "linux")]
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::ptr::{self, null_mut};

use rustix::mm::{
    Advice, MapFlags, MremapFlags, ProtFlags, madvise, mmap_anonymous, mremap, munmap,
};

const HUGE_PAGE: usize = 2 << 20;
/// Every page size that Linux uses divides this.
const PAGE: usize = 64 << 10;

/// A block of this size gets a whole huge page, and wastes the rest of it.
const LEAST_MAPPED: usize = 3 << 19;
/// A zeroed block of at least this size may be new memory, whose pages the system has not yet supplied.
const LEAST_TOUCHED: usize = 64 << 10;

struct HugePages;

#[global_allocator]
static ALLOCATOR: HugePages = HugePages;

/// The length of the mapping for a block, or `None` if the block is the system allocator's.
fn mapped(size: usize, align: usize) -> Option<usize> {
    (size >= LEAST_MAPPED && align <= 4096).then(|| size.next_multiple_of(PAGE).max(HUGE_PAGE))
}

/// Zeroed memory that begins at a huge page, or null.
fn map(length: usize) -> *mut u8 {
    // SAFETY: The kernel chooses the place, so nothing is replaced. Both ends that are unmapped lie within
    // the new mapping and begin at pages, and the advice changes no content.
    unsafe {
        let Ok(whole) = mmap_anonymous(
            null_mut(),
            length + HUGE_PAGE,
            ProtFlags::READ | ProtFlags::WRITE,
            MapFlags::PRIVATE,
        ) else {
            return null_mut();
        };
        let before = whole.addr().next_multiple_of(HUGE_PAGE) - whole.addr();
        let start = whole.byte_add(before);
        let _ = munmap(whole, before);
        let _ = munmap(start.byte_add(length), HUGE_PAGE - before);
        let _ = madvise(start, length, Advice::LinuxHugepage);
        start.cast()
    }
}

// SAFETY: A block's layout alone decides whether it is a mapping, and callers must pass the layout that it
// was allocated with, so each block goes back where it came from. Mappings begin at pages, which suits any
// alignment that `mapped` accepts. `alloc_zeroed` writes zeros only within the block that it returns.
// Nothing here allocates or unwinds.
unsafe impl GlobalAlloc for HugePages {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        mapped(layout.size(), layout.align()).map_or_else(|| unsafe { System.alloc(layout) }, map)
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        let block = mapped(layout.size(), layout.align())
            .map_or_else(|| unsafe { System.alloc_zeroed(layout) }, map);
        if layout.size() >= LEAST_TOUCHED && !block.is_null() {
            // A new page that is first read and then written faults twice, and the second fault interrupts every core.
            // That doubled the time of 64 queries on cnr-2000, so the small pages of the block are written at once.
            let in_huge_pages = mapped(layout.size(), layout.align())
                .map_or(0, |length| length - length % HUGE_PAGE);
            for offset in (in_huge_pages..layout.size()).step_by(4096) {
                unsafe { block.add(offset).write_volatile(0) };
            }
        }
        block
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        match mapped(layout.size(), layout.align()) {
            Some(length) => _ = unsafe { munmap(block.cast(), length) },
            None => unsafe { System.dealloc(block, layout) },
        }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        unsafe {
            match [layout.size(), size].map(|size| mapped(size, layout.align())) {
                [None, None] => System.realloc(block, layout, size),
                [Some(old), Some(new)] => mremap(block.cast(), old, new, MremapFlags::MAYMOVE)
                    .map_or(null_mut(), |moved| moved.cast()),
                _ => {
                    let new = self.alloc(Layout::from_size_align_unchecked(size, layout.align()));
                    if !new.is_null() {
                        ptr::copy_nonoverlapping(block, new, size.min(layout.size()));
                        self.dealloc(block, layout);
                    }
                    new
                }
            }
        }
    }
}
