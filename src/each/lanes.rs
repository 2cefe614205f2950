//! One number for each query of a batch, in a form that the compiler turns into vector instructions.

use std::ops::{Add, AddAssign, Index, IndexMut, Mul, Sub};

/// The number of queries in a batch. That many 32-bit floats fill one cache line.
pub const LANES: usize = 16;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(align(64))]
pub struct Lanes<T>(pub [T; LANES]);

impl<T: Copy> Lanes<T> {
    #[inline(always)]
    pub fn splat(value: T) -> Self {
        Self([value; LANES])
    }

    #[inline(always)]
    pub fn map<U: Copy + Default>(self, each: impl Fn(T) -> U) -> Lanes<U> {
        self.zip(self, |value, _| each(value))
    }

    #[inline(always)]
    pub fn zip<U: Copy, V: Copy + Default>(
        self,
        other: Lanes<U>,
        each: impl Fn(T, U) -> V,
    ) -> Lanes<V> {
        let mut result = Lanes::splat(V::default());
        for lane in 0..LANES {
            result.0[lane] = each(self.0[lane], other.0[lane]);
        }
        result
    }
}

impl<T: Copy + Default + PartialOrd> Lanes<T> {
    /// The larger value of each lane. If either is NaN, the result is `other`.
    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        self.zip(other, |a, b| if a > b { a } else { b })
    }

    /// The smaller value of each lane. If either is NaN, the result is `other`.
    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        self.zip(other, |a, b| if a < b { a } else { b })
    }

    /// One bit for each lane in which this value is above `other`.
    #[inline(always)]
    pub fn above(self, other: Self) -> u16 {
        let mut bits = 0;
        for lane in 0..LANES {
            bits |= u16::from(self.0[lane] > other.0[lane]) << lane;
        }
        bits
    }
}

/// Call this in a loop over slots. Otherwise the compiler may vectorise that loop across slots with gather
/// instructions, which is several times slower than vectorising across lanes.
#[inline(always)]
pub fn keep_lanes_together() {
    std::hint::black_box(());
}

/// The lanes whose bits are set.
#[inline(always)]
pub fn set_lanes(mut bits: u16) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (bits != 0).then_some(bits.trailing_zeros() as usize % LANES);
        bits &= bits.wrapping_sub(1);
        lane
    })
}

macro_rules! lanewise {
    ($operator:ident, $method:ident) => {
        impl<T: Copy + Default + $operator<Output = T>> $operator for Lanes<T> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.zip(other, T::$method)
            }
        }

        impl<T: Copy + Default + $operator<Output = T>> $operator<T> for Lanes<T> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: T) -> Self {
                self.zip(Self::splat(other), T::$method)
            }
        }
    };
}
lanewise!(Add, add);
lanewise!(Sub, sub);
lanewise!(Mul, mul);

impl<T: Copy + Default + Add<Output = T>> AddAssign for Lanes<T> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl<T> Index<usize> for Lanes<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, lane: usize) -> &T {
        &self.0[lane]
    }
}

impl<T> IndexMut<usize> for Lanes<T> {
    #[inline(always)]
    fn index_mut(&mut self, lane: usize) -> &mut T {
        &mut self.0[lane]
    }
}
