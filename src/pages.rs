//! Asks for memory in large pieces, as getting small pages costs more than filling them.

/// Advises the system about memory that has not been touched yet. A refusal only costs time.
pub(crate) fn prefer_huge<T>(memory: &mut [T]) {
    const HUGE_PAGE: usize = 2 << 20;
    let start = memory.as_mut_ptr().cast::<u8>();
    let skip = start.align_offset(HUGE_PAGE);
    let bytes = size_of_val(memory).saturating_sub(skip) / HUGE_PAGE * HUGE_PAGE;
    if bytes > 0 {
        // SAFETY: the range lies within `memory`, and this advice changes no content.
        #[cfg(target_os = "linux")]
        let _ = unsafe {
            rustix::mm::madvise(start.add(skip).cast(), bytes, rustix::mm::Advice::LinuxHugepage)
        };
    }
}

/// For a process that makes very many small allocations, as a rerun of many nodes does. By default
/// glibc grows the heap of each further thread by one system call for each page.
pub(crate) fn grow_heaps_in_large_steps() {
    #[cfg(target_env = "gnu")]
    {
        /// The part of each thread's heap that may get huge pages. Only what is used takes memory.
        const HUGE_PART: usize = 16 << 20;
        // SAFETY: these only set parameters of the allocator, under the allocator's own lock.
        unsafe {
            libc::mallopt(libc::M_TOP_PAD, 4 << 20);
            libc::mallopt(libc::M_MMAP_THRESHOLD, 2 * HUGE_PART as i32);
            libc::mallopt(libc::M_TRIM_THRESHOLD, 2 * HUGE_PART as i32);
        }
        // Under those thresholds this block comes from the thread's heap, and stays there when it
        // is freed. So the allocations that follow lie in memory that has had the advice.
        let advise_heap = || {
            let mut block = Vec::<u8>::new();
            if block.try_reserve_exact(HUGE_PART).is_ok() {
                prefer_huge(block.spare_capacity_mut());
            }
        };
        advise_heap();
        rayon::spawn_broadcast(move |_| advise_heap());
    }
}
