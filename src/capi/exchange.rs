//! A rank's blocks, and the callbacks through which ranks talk.

use std::ffi::CStr;
use std::mem::offset_of;
use std::slice;

use libc::{c_char, c_void};

use super::status::{bad_argument, check_pointer, count};
use crate::base::memory::try_collect;
use crate::{Block, Error, ErrorKind, Exchange, Message, Reduction, Result};

/// The element-wise maximum over all ranks.
pub const CSLR_REDUCE_MAX: i32 = 0;
/// The element-wise sum over all ranks.
pub const CSLR_REDUCE_SUM: i32 = 1;

/// A rectangle of cells on one panel.
#[repr(C)]
pub struct cslr_block {
    /// The panel, from 0.
    pub panel: i32,
    /// The first cell along i, from 0.
    pub i: i32,
    /// The first cell along j, from 0.
    pub j: i32,
    /// Cells along i.
    pub ni: i32,
    /// Cells along j.
    pub nj: i32,
}

/// A range of bytes in a buffer, to send to another rank or receive from it.
#[repr(C)]
pub struct cslr_message {
    /// The other rank.
    pub rank: usize,
    /// Bytes from the start of the buffer.
    pub offset: usize,
    /// The exact length.
    pub bytes: usize,
}

const _: () = assert!(
    size_of::<cslr_message>() == size_of::<Message>()
        && offset_of!(cslr_message, rank) == offset_of!(Message, rank)
        && offset_of!(cslr_message, offset) == offset_of!(Message, offset)
        && offset_of!(cslr_message, bytes) == offset_of!(Message, bytes)
);

/// How ranks talk. The callbacks run only on the thread that called the library. They return NULL on
/// success, or a message, which the library copies at once.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct cslr_exchange {
    /// Passed to each callback.
    pub context: *mut c_void,
    /// This rank, from 0.
    pub rank: i32,
    /// How many ranks there are.
    pub ranks: i32,
    /// Starts all receives and sends, then waits for them. There is at most one each way for a peer.
    pub exchange: Option<
        unsafe extern "C" fn(
            context: *mut c_void,
            sends: *const cslr_message,
            send_count: usize,
            outgoing: *const c_void,
            receives: *const cslr_message,
            receive_count: usize,
            incoming: *mut c_void,
        ) -> *const c_char,
    >,
    /// Combines values over all ranks, in place, by a CSLR_REDUCE_ operation.
    pub reduce: Option<
        unsafe extern "C" fn(context: *mut c_void, operation: i32, values: *mut i64, count: usize) -> *const c_char,
    >,
    /// NULL, or called once: by cslr_finalize, or by cslr_init_blocks if it fails.
    pub release: Option<unsafe extern "C" fn(context: *mut c_void)>,
    /// NULL, or why this rank cannot start: cslr_init_blocks then fails with this message. It does so on all
    /// ranks, unless the callbacks are NULL.
    pub refusal: *const c_char,
}

/// The host's exchange, released on drop.
pub(super) struct Callbacks(cslr_exchange);

// SAFETY: the callbacks run on the thread that calls the solver, and the host chooses that thread.
unsafe impl Send for Callbacks {}

impl Callbacks {
    /// Takes over the host's exchange. An error here cannot reach the other ranks.
    pub(super) unsafe fn adopt(exchange: *const cslr_exchange) -> Result<Self> {
        check_pointer("exchange", exchange)?;
        // SAFETY: not null, so valid.
        let callbacks = Self(unsafe { exchange.read() });
        let cslr_exchange { rank, ranks, exchange, reduce, .. } = callbacks.0;
        if exchange.is_none() || reduce.is_none() {
            callbacks.refusal()?;
            return Err(bad_argument("exchange needs both its exchange and its reduce callback"));
        }
        if !(0..ranks).contains(&rank) {
            return Err(bad_argument(format!("exchange.rank is {rank}, but must be from 0 and below ranks = {ranks}")));
        }
        Ok(callbacks)
    }

    /// The host's own reason not to start. Only for use during `cslr_init_blocks`.
    pub(super) unsafe fn refusal(&self) -> Result<()> {
        // SAFETY: null or a string that lasts for the call.
        unsafe { outcome(self.0.refusal) }.map_err(|message| Error::new(ErrorKind::Exchange, message))
    }
}

impl Exchange for Callbacks {
    fn rank(&self) -> usize {
        self.0.rank as usize
    }

    fn ranks(&self) -> usize {
        self.0.ranks as usize
    }

    fn exchange(&mut self, sends: &[Message], outgoing: &[u8], receives: &[Message], incoming: &mut [u8]) -> Outcome {
        let exchange = self.0.exchange.expect("checked by adopt");
        // SAFETY: the slices outlast the callback, and `Message` is laid out as `cslr_message`.
        unsafe {
            outcome(exchange(
                self.0.context,
                sends.as_ptr().cast(),
                sends.len(),
                outgoing.as_ptr().cast(),
                receives.as_ptr().cast(),
                receives.len(),
                incoming.as_mut_ptr().cast(),
            ))
        }
    }

    fn reduce(&mut self, operation: Reduction, values: &mut [i64]) -> Outcome {
        let reduce = self.0.reduce.expect("checked by adopt");
        let operation = match operation {
            Reduction::Max => CSLR_REDUCE_MAX,
            Reduction::Sum => CSLR_REDUCE_SUM,
        };
        // SAFETY: the slice outlasts the callback.
        unsafe { outcome(reduce(self.0.context, operation, values.as_mut_ptr(), values.len())) }
    }
}

impl Drop for Callbacks {
    fn drop(&mut self) {
        if let Some(release) = self.0.release {
            // SAFETY: the host asked for this one call.
            unsafe { release(self.0.context) };
        }
    }
}

type Outcome = std::result::Result<(), String>;

unsafe fn outcome(message: *const c_char) -> Outcome {
    if message.is_null() {
        return Ok(());
    }
    // SAFETY: the host's C string.
    Err(unsafe { CStr::from_ptr(message) }.to_string_lossy().into_owned())
}

pub(super) unsafe fn read_blocks(blocks: *const cslr_block, block_count: i32) -> Result<Vec<Block>> {
    let length = count("block_count", block_count)?;
    if length == 0 {
        return Ok(Vec::new());
    }
    check_pointer("blocks", blocks)?;
    // SAFETY: not null, so valid for `length` blocks.
    let blocks = unsafe { slice::from_raw_parts(blocks, length) };
    let convert = |(index, block): (usize, &cslr_block)| {
        let field = |name: &str, value: i32, rule: &str| {
            let message = || format!("block {} (counted from 1) has {name} too low: {rule}", index + 1);
            usize::try_from(value).map_err(|_| Error::new(ErrorKind::Blocks, message()))
        };
        let (place, extent) = ("it counts from 0 in C and from 1 in Fortran", "a block has at least one cell");
        Ok(Block {
            panel: field("panel", block.panel, place)?,
            i: field("i", block.i, place)?,
            j: field("j", block.j, place)?,
            ni: field("ni", block.ni, extent)?,
            nj: field("nj", block.nj, extent)?,
        })
    };
    try_collect(blocks.iter().enumerate().map(convert))
}
