//! Chooses, at run time, the instruction set that the kernels run with.
#![allow(unsafe_code, reason = "a function that enables CPU features is unsafe to call")]

use super::kernel::{self, Block, Detail, Scratch};
use super::word::Aligned;
use crate::circuit::{Circuit, Target};
use kensa_model::Vectors;

/// An instruction set that this CPU has. Results never depend on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Simd(Set);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Set {
    /// What every CPU of the target has: NEON on AArch64, SSE2 on x86-64.
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
}

impl Simd {
    /// Every set that this CPU has, the widest last.
    pub fn available() -> Vec<Simd> {
        let mut sets = vec![Simd(Set::Portable)];
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
        {
            sets.push(Simd(Set::Avx2));
            sets.extend(is_x86_feature_detected!("avx512f").then_some(Simd(Set::Avx512)));
        }
        sets
    }

    /// The widest set.
    pub fn widest() -> Simd {
        Self::available().pop().unwrap_or(Simd(Set::Portable))
    }

    /// `avx512`, `avx2`, `neon` or `portable`.
    pub fn name(self) -> &'static str {
        match self.0 {
            Set::Portable if cfg!(target_arch = "aarch64") => "neon",
            Set::Portable => "portable",
            #[cfg(target_arch = "x86_64")]
            Set::Avx2 => "avx2",
            #[cfg(target_arch = "x86_64")]
            Set::Avx512 => "avx512",
        }
    }
}

/// The kernels for one instruction set, block size and number of planes.
#[derive(Clone, Copy)]
pub(crate) struct Kernel {
    /// Words in a block.
    pub words: usize,
    /// 1 for two values, 2 for three.
    pub planes: usize,
    settle: unsafe fn(&Circuit, &Vectors, usize, &mut Aligned),
    survey: unsafe fn(&Circuit, &Aligned, &mut Aligned),
    region: unsafe fn(&Circuit, &Block, &[Target], &[u64], Detail, &mut Scratch),
}

macro_rules! kernels {
    ($name:ident $(, $features:literal)?) => {
        fn $name<const N: usize, const P: usize>() -> Kernel {
            $(#[target_feature(enable = $features)])?
            fn settle<const N: usize, const P: usize>(circuit: &Circuit, stimuli: &Vectors, group: usize, values: &mut Aligned) {
                kernel::settle::<N, P>(circuit, stimuli, group, values);
            }
            $(#[target_feature(enable = $features)])?
            fn survey<const N: usize, const P: usize>(circuit: &Circuit, values: &Aligned, exposed: &mut Aligned) {
                kernel::survey::<N, P>(circuit, values, exposed);
            }
            $(#[target_feature(enable = $features)])?
            fn region<const N: usize, const P: usize>(
                circuit: &Circuit, block: &Block, targets: &[Target], valid: &[u64], detail: Detail, scratch: &mut Scratch,
            ) {
                kernel::region::<N, P>(circuit, block, targets, valid, detail, scratch);
            }
            Kernel { words: N, planes: P, settle: settle::<N, P>, survey: survey::<N, P>, region: region::<N, P> }
        }
    };
}

kernels!(portable);
#[cfg(target_arch = "x86_64")]
kernels!(avx2, "avx2,bmi1,bmi2");
#[cfg(target_arch = "x86_64")]
kernels!(avx512, "avx2,bmi1,bmi2,avx512f");

impl Kernel {
    /// The kernel that suits a number of patterns.
    pub fn choose(simd: Simd, patterns: usize, three_valued: bool) -> Self {
        fn sized<const N: usize, const P: usize>(simd: Simd) -> Kernel {
            match simd.0 {
                Set::Portable => portable::<N, P>(),
                #[cfg(target_arch = "x86_64")]
                Set::Avx2 => avx2::<N, P>(),
                #[cfg(target_arch = "x86_64")]
                Set::Avx512 => avx512::<N, P>(),
            }
        }
        match (patterns, three_valued) {
            (..=64, false) => portable::<1, 1>(),
            (..=64, true) => portable::<1, 2>(),
            (..=256, false) => sized::<4, 1>(simd),
            (..=1024, false) => sized::<8, 1>(simd),
            (_, false) => sized::<16, 1>(simd),
            (_, true) => sized::<8, 2>(simd),
        }
    }

    /// See [`kernel::settle`].
    pub fn settle(&self, circuit: &Circuit, stimuli: &Vectors, group: usize, values: &mut Aligned) {
        // SAFETY: a `Simd` exists only for features that this CPU was seen to have.
        unsafe { (self.settle)(circuit, stimuli, group, values) }
    }

    /// See [`kernel::survey`].
    pub fn survey(&self, circuit: &Circuit, block: &mut Block) {
        // SAFETY: as in `settle`.
        unsafe { (self.survey)(circuit, &block.values, &mut block.exposed) }
        block.is_surveyed = true;
    }

    /// See [`kernel::region`].
    pub fn region(
        &self,
        circuit: &Circuit,
        block: &Block,
        targets: &[Target],
        valid: &[u64],
        detail: Detail,
        scratch: &mut Scratch,
    ) {
        // SAFETY: as in `settle`.
        unsafe { (self.region)(circuit, block, targets, valid, detail, scratch) }
    }
}
