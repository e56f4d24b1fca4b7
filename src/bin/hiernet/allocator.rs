//! The settings of the system's allocator.

/// A fit takes and frees many matrices. Left alone, glibc hands their pages back each time, which costs a tenth of a fit.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[expect(unsafe_code, reason = "a foreign call into the C library")]
pub fn keep_freed_pages() {
    use std::ffi::c_int;

    const TRIM_THRESHOLD: c_int = -1;
    const TOP_PAD: c_int = -2;
    const MMAP_THRESHOLD: c_int = -3;
    // SAFETY: this is glibc's declaration, and the call takes any two numbers.
    unsafe extern "C" {
        safe fn mallopt(parameter: c_int, value: c_int) -> c_int;
    }
    for (parameter, megabytes) in [(TRIM_THRESHOLD, 64), (TOP_PAD, 16), (MMAP_THRESHOLD, 32)] {
        mallopt(parameter, megabytes << 20);
    }
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub fn keep_freed_pages() {}
