//! What a refused call returns.

use std::fmt;
use std::io::Write;

/// Room for any of the library's messages.
pub const MESSAGE_BYTES: usize = 1100;

/// A message for C, which ends in a zero.
pub type CText = [u8; MESSAGE_BYTES + 1];

/// A text that is too long is cut short.
pub fn c_text(text: impl fmt::Display) -> CText {
    let mut bytes = [0; _];
    let _ = write!(&mut bytes[..MESSAGE_BYTES], "{text}");
    bytes
}

/// The result of a call that can be refused.
pub type Result<T> = std::result::Result<T, Error>;

/// The cause of an [`Error`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// An argument has no meaning: an unknown choice, crossed bounds, overlapping arrays.
    Argument,
    /// A count is outside the limits, or an array has the wrong shape.
    Size,
    /// An array holds NaN or infinity, or a tracer's value is so large that it could overflow.
    NotFinite,
    /// A cell's air mass is not positive.
    AirMass,
    /// Two panels or blocks give different fluxes, or winds, on the face that they share.
    RimFlux,
    /// The fluxes or winds empty a cell, or are too large to be meant.
    Flux,
    /// The moments array was never initialised, or belongs to another configuration.
    Moments,
    /// The ranks' blocks leave a gap or overlap.
    Blocks,
    /// Memory or threads could not be had.
    Memory,
    /// Communication between ranks failed.
    Exchange,
    /// A fault in the library.
    Internal,
}

impl ErrorKind {
    /// Every kind, in the order of the discriminants.
    pub(crate) const ALL: [Self; 11] = [
        Self::Argument,
        Self::Size,
        Self::NotFinite,
        Self::AirMass,
        Self::RimFlux,
        Self::Flux,
        Self::Moments,
        Self::Blocks,
        Self::Memory,
        Self::Exchange,
        Self::Internal,
    ];
}

/// Why a call was refused. The message names the argument, the place and the cure.
#[derive(Debug, Clone)]
pub struct Error {
    kind: ErrorKind,
    message: Text,
}

#[derive(Debug, Clone)]
enum Text {
    Written(String),
    /// The bytes that could not be had. There may be no memory for words either, so they come when it is displayed.
    OutOfMemory(usize),
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, message: Text::Written(message.into()) }
    }

    /// Unlike `format!`, it does not abort if there is no memory for the message.
    pub(crate) fn written(kind: ErrorKind, message: fmt::Arguments) -> Self {
        let mut text = String::new();
        if text.try_reserve(MESSAGE_BYTES).is_err() {
            return Self::out_of_memory(MESSAGE_BYTES);
        }
        let _ = fmt::write(&mut text, message);
        Self::new(kind, text)
    }

    pub(crate) fn out_of_memory(bytes: usize) -> Self {
        Self { kind: ErrorKind::Memory, message: Text::OutOfMemory(bytes) }
    }

    /// The cause, for a program to act on.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.message {
            Text::Written(text) => formatter.write_str(text),
            Text::OutOfMemory(bytes) => write!(
                formatter,
                "cannot allocate {} MB more: use a smaller n, fewer threads or more ranks",
                bytes.div_ceil(1_000_000)
            ),
        }
    }
}

impl std::error::Error for Error {}

/// Returns an [`Error`] of the named kind with a formatted message.
macro_rules! refuse {
    ($kind:ident, $($message:tt)*) => {
        return Err($crate::base::error::Error::written($crate::base::error::ErrorKind::$kind, format_args!($($message)*)))
    };
}
pub(crate) use refuse;
