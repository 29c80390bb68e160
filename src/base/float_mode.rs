//! The floating-point mode that the library computes in.
//!
//! Traps are masked, because vector code divides in every lane and selects afterwards. Rounding is to nearest.
//! Subnormal numbers count as zero, because the decaying tails of a plume would otherwise slow many processors
//! tenfold. Setting all three makes results independent of the mode that the host was built with.
//!
//! # Why Rust code may run in this mode
//!
//! Rust's documentation calls any mode but the default undefined, because the compiler assumes the default when it
//! works out, moves or removes arithmetic. No compiler flag lifts that, so this is an argument about what the
//! assumption can change, not a guarantee of the language.
//!
//! - Masked traps and rounding to nearest are the default. For a host with another mode, entering ours is what makes
//!   the assumption true. The library never reads the exception flags.
//! - The one difference is that a subnormal operand or result is zero at run time, but not where the compiler works it
//!   out. Every other operation has the same bits in both modes (the tests below).
//! - No constant in the library is subnormal, and none of its memory accesses needs a subnormal to differ from zero:
//!   a number becomes an index by truncation, which gives 0 for both, or is clamped to its range afterwards.
//!   `tests/c/subnormals.c` puts subnormals in every input, in this mode and under valgrind, which ignores the mode and
//!   so computes as the compiler assumes.
//! - The switch is assembly that may touch memory, so no load or store crosses it, nor arithmetic between the two.
//!   Arguments in registers could; in a C call they are first used behind a function that is never inlined.
//!
//! The host's exchange and log callbacks run in this mode too.

#![allow(unsafe_code)]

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

#[cfg(all(test, any(target_arch = "x86_64", target_arch = "aarch64")))]
mod tests {
    use std::hint::black_box;

    use proptest::num::f64::{INFINITE, NEGATIVE, NORMAL, POSITIVE, ZERO};
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::FloatMode;

    /// Worked out at run time, in the mode that holds.
    fn arithmetic(a: f64, b: f64) -> [f64; 6] {
        let (a, b) = black_box((a, b));
        black_box([a + b, a * b, a / b, a.abs().sqrt(), a.floor(), f64::from(u8::from(a < b))])
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn the_mode_changes_only_subnormal_results(
            a in POSITIVE | NEGATIVE | NORMAL | ZERO | INFINITE,
            b in POSITIVE | NEGATIVE | NORMAL | ZERO,
        ) {
            let mode = FloatMode::enter();
            let ours = arithmetic(a, b);
            drop(mode);
            for (ours, default) in ours.into_iter().zip(arithmetic(a, b)) {
                let expected = if default.is_subnormal() { 0f64.copysign(default) } else { default };
                prop_assert_eq!(ours.to_bits(), expected.to_bits());
            }
        }
    }
}
