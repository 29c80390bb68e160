//! What the library needs from a message-passing layer such as MPI.

/// One message: a range of bytes in the outgoing or incoming buffer.
#[repr(C)]
#[derive(Debug, Clone, Copy)]
pub struct Message {
    /// The rank at the other end.
    pub rank: usize,
    /// Where the message starts in the buffer, in bytes.
    pub offset: usize,
    /// Its length in bytes. Sender and receiver give the same.
    pub bytes: usize,
}

/// How [`Exchange::reduce`] combines the ranks' values.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Reduction {
    /// The largest.
    Max,
    /// The sum.
    Sum,
}

/// All that ranks say to each other. It is called only on the thread that called the solver.
///
/// An `Err` holds the reason, which the solver passes on.
pub trait Exchange: Send {
    /// This process's rank, from 0.
    fn rank(&self) -> usize;

    /// The number of ranks.
    fn ranks(&self) -> usize;

    /// Starts all the receives and sends, then waits for all. There is at most one of each for any other rank, and none
    /// for this one. A rank with nothing to send or receive is not called.
    fn exchange(
        &mut self,
        sends: &[Message],
        outgoing: &[u8],
        receives: &[Message],
        incoming: &mut [u8],
    ) -> Result<(), String>;

    /// Combines each element over all ranks, and gives every rank the result.
    fn reduce(&mut self, operation: Reduction, values: &mut [i64]) -> Result<(), String>;
}

/// The exchange of a process that holds the whole sphere.
pub struct Alone;

impl Exchange for Alone {
    fn rank(&self) -> usize {
        0
    }

    fn ranks(&self) -> usize {
        1
    }

    fn exchange(&mut self, _: &[Message], _: &[u8], _: &[Message], _: &mut [u8]) -> Result<(), String> {
        Err("there is no other rank".into())
    }

    fn reduce(&mut self, _: Reduction, _: &mut [i64]) -> Result<(), String> {
        Ok(())
    }
}
