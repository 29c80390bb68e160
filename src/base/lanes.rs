//! Numbers and vectors of them, for any precision and instruction set.

#![allow(unsafe_code)]

use std::ops::IndexMut;

use fearless_simd::{Level, Simd, SimdFloat, SimdFloatElement, SimdInto, f32x4, f32x8, f32x16, f64x2, f64x4, f64x8};

/// `f32` or `f64`.
///
/// The vector types have the same lengths on every processor, so that no stored layout depends on it. Where the
/// registers are shorter, one vector is several registers in flight.
pub trait Float: SimdFloatElement + Send + Sync + 'static {
    /// 64 bytes.
    type Full<S: Simd>: SimdFloat<S, Element = Self>;
    /// 32 bytes.
    type Half<S: Simd>: SimdFloat<S, Element = Self>;
    /// 16 bytes.
    type Quarter<S: Simd>: SimdFloat<S, Element = Self>;
    /// One register.
    type Register<S: Simd>: SimdFloat<S, Element = Self>;
    /// The values of a half vector.
    type HalfArray: Copy + Default + Send + Sync + IndexMut<usize, Output = Self> + AsRef<[Self]> + AsMut<[Self]>;

    /// Lanes of a full vector.
    const LANES: usize = 64 / size_of::<Self>();
    const SINGLE: bool = size_of::<Self>() == size_of::<f32>();
    const ZERO: Self;
    const ONE: Self;
    const EPSILON: Self;
    /// The smallest normal number. It stands in for a zero divisor and is no threshold: all below it counts as zero.
    const TINY: Self;
    /// The largest finite number.
    const HUGE: Self;

    fn of(value: f64) -> Self;
    fn double(self) -> f64;
    fn bits(self) -> u64;
    /// A whole number of a size below 2²² as an integer. Unlike `as`, it tests nothing, so it runs in vectors.
    fn index(self) -> i32;
}

macro_rules! float {
    ($type:ty, $full:ident, $half:ident, $quarter:ident, $native:ident) => {
        impl Float for $type {
            type Full<S: Simd> = $full<S>;
            type Half<S: Simd> = $half<S>;
            type Quarter<S: Simd> = $quarter<S>;
            #[cfg(not(full_registers))]
            type Register<S: Simd> = S::$native;
            // `scripts/test --wide` takes the paths of AVX-512 on any processor.
            #[cfg(full_registers)]
            type Register<S: Simd> = $full<S>;
            type HalfArray = [Self; 32 / size_of::<Self>()];
            const ZERO: Self = 0.0;
            const ONE: Self = 1.0;
            const EPSILON: Self = <$type>::EPSILON;
            const TINY: Self = <$type>::MIN_POSITIVE;
            const HUGE: Self = <$type>::MAX;

            #[inline(always)]
            fn of(value: f64) -> Self {
                value as Self
            }
            #[inline(always)]
            fn double(self) -> f64 {
                self.into()
            }
            #[inline(always)]
            fn bits(self) -> u64 {
                self.to_bits().into()
            }
            #[inline(always)]
            fn index(self) -> i32 {
                // The last place of this number is 1.
                let shift = 1.5 / Self::EPSILON;
                (self + shift).to_bits().wrapping_sub(shift.to_bits()) as i32
            }
        }
    };
}
float!(f32, f32x16, f32x8, f32x4, f32s);
float!(f64, f64x8, f64x4, f64x2, f64s);

/// A vector of [`Float`]s.
pub trait Lanes<S: Simd>: SimdFloat<S, Element: Float> {
    /// `self * factor + addend`, rounded once on every processor so that all give the same bits.
    #[inline(always)]
    fn fma(self, factor: impl SimdInto<Self, S>, addend: impl SimdInto<Self, S>) -> Self {
        // Without the instruction it takes dozens of others, too many to repeat at each use.
        #[cfg(target_arch = "x86_64")]
        if self.token().level().as_avx2().is_none() {
            #[inline(never)]
            fn emulate<S: Simd, V: SimdFloat<S>>(value: V, factor: V, addend: V) -> V {
                value.mul_add_precise(factor, addend)
            }
            return emulate(self, factor.simd_into(self.token()), addend.simd_into(self.token()));
        }
        self.mul_add_precise(factor, addend)
    }

    /// `value` in every lane.
    #[inline(always)]
    fn all(self, value: f64) -> Self {
        Self::splat(self.token(), Float::of(value))
    }

    /// The lanes that start at `values[first]`.
    #[inline(always)]
    fn get(simd: S, values: &[Self::Element], first: usize) -> Self {
        Self::from_slice(simd, &values[first..first + Self::LEN])
    }

    #[inline(always)]
    fn put(self, values: &mut [Self::Element], first: usize) {
        self.store_slice(&mut values[first..first + Self::LEN]);
    }

    /// # Safety
    /// `from` points to `LEN` readable elements.
    #[inline(always)]
    unsafe fn read(_: S, from: *const Self::Element) -> Self {
        const { assert!(size_of::<Self>() == Self::LEN * size_of::<Self::Element>()) };
        // SAFETY: the caller's promise. A vector is its elements and the proof of an instruction set, which has no size.
        // Going through a slice would test each address for null.
        unsafe { from.cast::<Self>().read_unaligned() }
    }

    /// # Safety
    /// `to` points to `LEN` writable elements that no other thread uses.
    #[inline(always)]
    unsafe fn write(self, to: *mut Self::Element) {
        // SAFETY: as for `read`.
        unsafe { to.cast::<Self>().write_unaligned(self) };
    }
}
impl<S: Simd, V: SimdFloat<S, Element: Float>> Lanes<S> for V {}

/// The first index of each vector `V` in `len` values, which are whole vectors.
#[inline(always)]
pub fn vectors<S: Simd, V: Lanes<S>>(len: usize) -> impl Iterator<Item = usize> {
    (0..len / V::LEN).map(|index| index * V::LEN)
}

/// The instruction set to run on.
#[derive(Debug, Clone, Copy)]
pub struct Isa(pub Level);

impl Isa {
    /// The best that the processor has, unless the environment variable `CSLR_SIMD` asks for `avx2` or `baseline`.
    pub fn detect() -> Self {
        Self::named(&std::env::var("CSLR_SIMD").unwrap_or_default())
    }

    /// The lanes of the longest vector worth using: a full one if a register holds it, and otherwise a half.
    pub fn lanes<T: Float>(self) -> usize {
        if on_isa!(self, simd => holds_full(simd)) { T::LANES } else { T::LANES / 2 }
    }

    /// The lanes of one register.
    pub fn register<T: Float>(self) -> usize {
        fn lanes<S: Simd, T: Float>(_: S) -> usize {
            size_of::<T::Register<S>>() / size_of::<T>()
        }
        on_isa!(self, simd => lanes::<_, T>(simd))
    }

    pub fn named(name: &str) -> Self {
        let best = Level::new();
        Self(match name {
            "" => best,
            "baseline" => Level::baseline(),
            #[cfg(target_arch = "x86_64")]
            "avx2" => best.as_avx2().map_or(best, Level::Avx2),
            _ => {
                log::warn!("CSLR_SIMD={name} is ignored: the choices are avx2 and baseline");
                best
            }
        })
    }
}

/// The doubles of one register.
pub type DoubleRegister<S> = <f64 as Float>::Register<S>;

/// Whether one register holds a full vector.
#[inline(always)]
pub fn holds_full<S: Simd>(_: S) -> bool {
    const { size_of::<DoubleRegister<S>>() >= 64 }
}

/// Compiles `$body` once for each instruction set and runs the one for `$isa`. All that it calls must be inlined.
///
/// Each copy is a function within the caller, so a profile shows it under the caller's name.
macro_rules! on_isa {
    ($isa:expr, $simd:ident => $body:expr) => {{
        let level = $isa.0;
        #[cfg(target_arch = "x86_64")]
        let result = {
            // The features are those that each token proves: Ice Lake's, and those of x86-64-v3.
            #[target_feature(enable = "avx512f,avx512bw,avx512cd,avx512dq,avx512vl,avx512ifma,avx512vbmi,avx512vbmi2")]
            #[target_feature(enable = "avx512bitalg,avx512vnni,avx512vpopcntdq,gfni,vaes,vpclmulqdq,adx,aes,sha")]
            #[target_feature(enable = "bmi1,bmi2,cmpxchg16b,fma,fxsr,lzcnt,movbe,pclmulqdq,popcnt,rdrand,rdseed")]
            #[target_feature(enable = "xsave,xsavec,xsaveopt,xsaves")]
            fn avx512<R>(body: impl FnOnce() -> R) -> R {
                body()
            }
            #[target_feature(enable = "avx2,bmi1,bmi2,cmpxchg16b,f16c,fma,fxsr,lzcnt,movbe,popcnt,xsave")]
            fn avx2<R>(body: impl FnOnce() -> R) -> R {
                body()
            }
            #[inline(never)]
            fn sse2<R>(body: impl FnOnce() -> R) -> R {
                body()
            }
            if let Some($simd) = level.as_avx512() {
                let body = $crate::base::lanes::once(#[inline(always)] || $body);
                // SAFETY: the token proves that the processor has the features.
                #[allow(unsafe_code, unused_unsafe)]
                unsafe { avx512(body) }
            } else if let Some($simd) = level.as_avx2() {
                let body = $crate::base::lanes::once(#[inline(always)] || $body);
                // SAFETY: as above.
                #[allow(unsafe_code, unused_unsafe)]
                unsafe { avx2(body) }
            } else {
                // There is no copy for SSE4.2, which has no fused multiply-add and gains little on SSE2.
                let $simd = level.as_sse2().expect("every x86-64 processor has SSE2");
                sse2(#[inline(always)] || $body)
            }
        };
        #[cfg(not(target_arch = "x86_64"))]
        let result = fearless_simd::dispatch!(level, $simd => $body);
        result
    }};
}
pub(crate) use on_isa;

/// Tells the compiler that `body` is called once, so that it may use up what it has captured.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub fn once<R, F: FnOnce() -> R>(body: F) -> F {
    body
}

/// Calls `$function::<_, V>` with the vector `V` of `$width` lanes of `$float`.
macro_rules! on_lanes {
    ($isa:expr, $float:ty, $width:expr, $function:ident($($argument:expr),*)) => {
        match <$float>::LANES / $width {
            1 => $crate::base::lanes::on_isa!($isa, simd => $function::<_, <$float>::Full<_>>(simd, $($argument),*)),
            2 => $crate::base::lanes::on_isa!($isa, simd => $function::<_, <$float>::Half<_>>(simd, $($argument),*)),
            _ => $crate::base::lanes::on_isa!($isa, simd => $function::<_, <$float>::Quarter<_>>(simd, $($argument),*)),
        }
    };
}
pub(crate) use on_lanes;

/// Room for one full vector, on a cache line of its own.
#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
pub struct VectorRoom(pub [u64; 8]);

/// Makes the calling function align its stack frame, so that no vector that it spills lies across two cache lines.
#[inline(always)]
pub fn align_stack() {
    std::hint::black_box(&VectorRoom::default());
}
