//! Values that follow each other in memory, taken as vectors. They need not start where a vector may.
//!
//! A run's length is checked once. A loop from 0 to that count then needs no further check, however many runs it reads.

#![allow(unsafe_code)]

use fearless_simd::Simd;

use super::lanes::Lanes;

pub struct Run<'a, S: Simd, V: Lanes<S>>(S, &'a [V::Array]);

pub struct RunMut<'a, S: Simd, V: Lanes<S>>(S, &'a mut [V::Array]);

impl<'a, S: Simd, V: Lanes<S>> Run<'a, S, V> {
    /// The first `count` vectors of `values`.
    #[inline(always)]
    pub fn new(simd: S, values: &'a [V::Element], count: usize) -> Self {
        const { assert!(size_of::<V::Array>() == V::LEN * size_of::<V::Element>()) };
        assert!(count <= values.len() / V::LEN);
        // SAFETY: an array is that many elements, and they lie within the slice.
        Self(simd, unsafe { std::slice::from_raw_parts(values.as_ptr().cast(), count) })
    }

    #[inline(always)]
    pub fn get(&self, number: usize) -> V {
        V::load_array_ref(self.0, &self.1[number])
    }
}

impl<'a, S: Simd, V: Lanes<S>> RunMut<'a, S, V> {
    /// As [`Run::new`].
    #[inline(always)]
    pub fn new(simd: S, values: &'a mut [V::Element], count: usize) -> Self {
        const { assert!(size_of::<V::Array>() == V::LEN * size_of::<V::Element>()) };
        assert!(count <= values.len() / V::LEN);
        // SAFETY: as above.
        Self(simd, unsafe { std::slice::from_raw_parts_mut(values.as_mut_ptr().cast(), count) })
    }

    #[inline(always)]
    pub fn get(&self, number: usize) -> V {
        V::load_array_ref(self.0, &self.1[number])
    }

    #[inline(always)]
    pub fn set(&mut self, number: usize, vector: V) {
        vector.store_array(&mut self.1[number]);
    }
}
