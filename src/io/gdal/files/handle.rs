//! An open file of GDAL's. Its calls are not checked.

use std::ffi::CString;

pub struct Handle(*mut gdal_sys::VSILFILE);

// SAFETY: a handle may move between threads, and `&mut` keeps it to one at a time.
unsafe impl Send for Handle {}

impl Handle {
    pub fn open(path: &str) -> Option<Self> {
        let path = CString::new(path).ok()?;
        // SAFETY: both strings outlive the call.
        let handle = unsafe { gdal_sys::VSIFOpenL(path.as_ptr(), c"rb".as_ptr()) };
        (!handle.is_null()).then(|| Self(handle))
    }

    pub fn read(&mut self, bytes: &mut [u8]) -> usize {
        // SAFETY: the handle is open, and the buffer has that length.
        unsafe { gdal_sys::VSIFReadL(bytes.as_mut_ptr().cast(), 1, bytes.len(), self.0) }
    }

    /// Goes to `place`, or else to the end, and returns where that is.
    pub fn go_to(&mut self, place: Option<u64>) -> u64 {
        // SAFETY: the handle is open. 0 and 2 are SEEK_SET and SEEK_END.
        unsafe {
            gdal_sys::VSIFSeekL(self.0, place.unwrap_or(0), if place.is_some() { 0 } else { 2 });
        }
        self.place()
    }

    pub fn place(&self) -> u64 {
        // SAFETY: the handle is open.
        unsafe { gdal_sys::VSIFTellL(self.0) }
    }
}

impl Drop for Handle {
    fn drop(&mut self) {
        // SAFETY: the handle is open, and is not used again.
        unsafe { gdal_sys::VSIFCloseL(self.0) };
    }
}
