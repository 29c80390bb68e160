//! The floating-point mode that the library computes in.
//!
//! Traps are masked, because vector code divides in every lane and selects afterwards. Rounding is to nearest.
//! Subnormal numbers count as zero, because the decaying tails of a plume would otherwise slow many processors
//! tenfold. Setting all three makes results independent of the mode that the host was built with.

/// Holds the library's mode on this thread, and gives the host's back when dropped, exception flags included.
pub(crate) struct FloatMode {
    host: register::State,
}

impl FloatMode {
    pub(crate) fn enter() -> Self {
        let host = register::read();
        register::write(register::OURS);
        Self { host }
    }
}

impl Drop for FloatMode {
    fn drop(&mut self) {
        register::write(self.host);
    }
}

#[cfg(target_arch = "x86_64")]
mod register {
    use std::arch::asm;

    /// MXCSR.
    pub type State = u32;
    /// All exceptions masked, flush-to-zero, denormals-are-zero.
    pub const OURS: State = 0x1f80 | 0x8000 | 0x0040;

    pub fn read() -> State {
        let mut state = 0;
        // SAFETY: stores the register into a local.
        unsafe { asm!("stmxcsr [{}]", in(reg) &mut state, options(nostack, preserves_flags)) };
        state
    }

    pub fn write(state: State) {
        // SAFETY: `state` is `OURS` or was read from the register, so no reserved bit is set.
        unsafe { asm!("ldmxcsr [{}]", in(reg) &state, options(nostack)) };
    }
}

#[cfg(target_arch = "aarch64")]
mod register {
    use std::arch::asm;

    /// FPCR and FPSR.
    pub type State = (u64, u64);
    /// No traps, flush-to-zero.
    pub const OURS: State = (1 << 24, 0);

    pub fn read() -> State {
        let (control, status);
        // SAFETY: only reads the registers.
        unsafe { asm!("mrs {}, fpcr", "mrs {}, fpsr", out(reg) control, out(reg) status, options(nostack)) };
        (control, status)
    }

    pub fn write((control, status): State) {
        // SAFETY: the state is `OURS` or was read from the registers, so no reserved bit is set.
        unsafe { asm!("msr fpcr, {}", "msr fpsr, {}", in(reg) control, in(reg) status, options(nostack)) };
    }
}

/// Elsewhere the library computes in the host's mode.
#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
mod register {
    pub type State = ();
    pub const OURS: State = ();
    pub fn read() -> State {}
    pub fn write((): State) {}
}
