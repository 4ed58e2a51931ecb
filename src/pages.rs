//! Asks for huge pages, as touching small ones for the first time costs more than filling them.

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
