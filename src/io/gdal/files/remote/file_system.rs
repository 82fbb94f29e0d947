//! The file system through which GDAL reads remote files. It takes the place of `/vsicurl/`, so that it
//! also serves the members of a VRT, and reaches GDAL's own under that one's other name, `/vsicurl?`.

use std::ffi::{CString, c_char, c_int, c_void};
use std::ptr::null_mut;
use std::sync::Arc;

use super::cache::CHUNK;
use super::{Connection, GUARD, RemoteFile};
use crate::io::gdal::messages::{self, listen};

struct Cursor {
    file: Arc<RemoteFile>,
    connection: Connection,
    place: u64,
    at_end: bool,
    /// The number of the chunk in `bytes`.
    chunk: Option<u64>,
    bytes: Vec<u8>,
}

impl Cursor {
    fn read(&mut self, buffer: &mut [u8]) -> usize {
        let mut done = 0;
        while done < buffer.len() && self.place < self.file.len() {
            let number = self.place / CHUNK;
            if self.chunk != Some(number) {
                self.chunk = self.file.chunk(number, &mut self.connection, &mut self.bytes).map(|()| number);
            }
            let rest = self.bytes.get((self.place % CHUNK) as usize..).filter(|_| self.chunk.is_some());
            let Some(rest) = rest.filter(|rest| !rest.is_empty()) else { break };
            let count = rest.len().min(buffer.len() - done);
            buffer[done..][..count].copy_from_slice(&rest[..count]);
            (done, self.place) = (done + count, self.place + count as u64);
        }
        self.at_end = done < buffer.len();
        done
    }
}

/// # Safety
/// `file` is what [`open`] returned, and is not in use elsewhere.
unsafe fn cursor<'a>(file: *mut c_void) -> &'a mut Cursor {
    // SAFETY: the caller's promise.
    unsafe { &mut *file.cast() }
}

// GDAL calls each of the following with C strings, buffers of the size that it gives, and files from `open`.

unsafe extern "C" fn stat(
    _: *mut c_void,
    name: *const c_char,
    status: *mut gdal_sys::VSIStatBufL,
    flags: c_int,
) -> c_int {
    // SAFETY: see above.
    let found = RemoteFile::find(&unsafe { messages::string(name) });
    let Some((file, direct)) =
        found.ok().and_then(|file| Some((file.clone(), CString::new(&*file.direct).ok()?)))
    else {
        return -1;
    };
    // SAFETY: see above. GDAL fills the buffer, whose layout differs between systems.
    let ask = || listen(|| Ok(unsafe { gdal_sys::VSIStatExL(direct.as_ptr(), status, flags) })).0;
    let found =
        super::persist(&file.name, |_| if ask()? == 0 { Ok(0) } else { Err("it is no longer there".into()) });
    // GDAL has the size of the file as it is sent, which may be compressed.
    #[cfg(target_pointer_width = "64")]
    if let Some(Some(copy)) = file.whole.get() {
        // SAFETY: see above. The buffer is a `struct stat` with 64-bit sizes.
        unsafe { (*status.cast::<libc::stat>()).st_size = copy.len as _ };
    }
    found.unwrap_or(-1)
}

/// A web server's list of files may be cut short unnoticed, so there GDAL must ask for each sidecar.
unsafe extern "C" fn list(_: *mut c_void, name: *const c_char, most: c_int) -> *mut *mut c_char {
    // SAFETY: see above.
    unsafe { if *name == b'/' as c_char { gdal_sys::VSIReadDirEx(name, most) } else { null_mut() } }
}

unsafe extern "C" fn open(_: *mut c_void, name: *const c_char, access: *const c_char) -> *mut c_void {
    // SAFETY: see above.
    let (name, access) = unsafe { (messages::string(name), messages::string(access)) };
    if access.contains(['w', 'a', '+']) {
        return null_mut();
    }
    RemoteFile::find(&name).map_or(null_mut(), |file| {
        let cursor = Cursor {
            file,
            connection: Connection::default(),
            place: 0,
            at_end: false,
            chunk: None,
            bytes: Vec::new(),
        };
        Box::into_raw(Box::new(cursor)).cast()
    })
}

unsafe extern "C" fn tell(file: *mut c_void) -> gdal_sys::vsi_l_offset {
    // SAFETY: see above.
    unsafe { cursor(file) }.place
}

unsafe extern "C" fn seek(file: *mut c_void, offset: gdal_sys::vsi_l_offset, from: c_int) -> c_int {
    // SAFETY: see above.
    let cursor = unsafe { cursor(file) };
    let start = [0, cursor.place].get(from as usize).copied().unwrap_or_else(|| cursor.file.len());
    (cursor.place, cursor.at_end) = (start.wrapping_add(offset), false);
    0
}

unsafe extern "C" fn read(file: *mut c_void, buffer: *mut c_void, size: usize, count: usize) -> usize {
    if size == 0 || count == 0 {
        return 0;
    }
    // SAFETY: see above. GDAL's buffer has this many bytes, which may be uninitialised until they are zeroed.
    unsafe {
        buffer.cast::<u8>().write_bytes(0, size * count);
        cursor(file).read(std::slice::from_raw_parts_mut(buffer.cast(), size * count)) / size
    }
}

unsafe extern "C" fn at_end(file: *mut c_void) -> c_int {
    // SAFETY: see above.
    unsafe { cursor(file) }.at_end.into()
}

unsafe extern "C" fn close(file: *mut c_void) -> c_int {
    // Later releases close some files twice, the second time as null.
    if !file.is_null() {
        // SAFETY: see above; GDAL does not use the file again.
        drop(unsafe { Box::from_raw(file.cast::<Cursor>()) });
    }
    0
}

pub fn install() {
    for prefix in ["/vsicurl/", GUARD] {
        // Some releases keep the pointer to the prefix.
        let prefix = CString::new(prefix).unwrap_or_default().into_raw();
        // SAFETY: GDAL allocates the table, zeroed and as long as its release needs, and copies it.
        unsafe {
            let table = gdal_sys::VSIAllocFilesystemPluginCallbacksStruct();
            (*table).stat = Some(stat);
            (*table).read_dir = Some(list);
            (*table).open = Some(open);
            (*table).tell = Some(tell);
            (*table).seek = Some(seek);
            (*table).read = Some(read);
            (*table).eof = Some(at_end);
            (*table).close = Some(close);
            gdal_sys::VSIInstallPluginHandler(prefix, table);
            gdal_sys::VSIFreeFilesystemPluginCallbacksStruct(table);
        }
    }
}
