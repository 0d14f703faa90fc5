//! What a user may state beside the exact sizes of a launch.

use fastrand::Rng;
use kernrace_core::concrete::{Fill, Launch};
use kernrace_core::ir::Kernel;
use kernrace_core::{Assumptions, Extent, Grid};

#[derive(Clone, Copy, Debug)]
pub(crate) enum Extra {
    LockStep(u32),
    GlobalOffset(u64),
    AnyOffset,
    DistinctInput,
    SmallInput,
    /// The local size is one of a range, or of a list.
    SizeRange,
    SizeList,
    /// Only the number of groups is stated.
    Groups,
    /// `a` has as many elements as the launch has work-items, or more.
    Length,
    PowerOfTwo,
    /// `size_t` has 32 bits.
    NarrowSizes,
}

impl Extra {
    pub const CLASSIC: &[Self] =
        &[Self::LockStep(2), Self::LockStep(4), Self::GlobalOffset(3), Self::DistinctInput, Self::SmallInput];
    pub const MODERN: &[Self] = &[
        Self::LockStep(2),
        Self::LockStep(4),
        Self::AnyOffset,
        Self::SizeRange,
        Self::SizeList,
        Self::Groups,
        Self::Length,
        Self::PowerOfTwo,
        Self::NarrowSizes,
    ];

    /// Changes `assumptions`, which state these sizes exactly.
    pub fn state(self, assumptions: &mut Assumptions, local_size: &[u64], global_size: &[u64]) {
        let width = local_size[0];
        match self {
            Self::LockStep(width) => assumptions.sub_group_size = Some(width),
            Self::GlobalOffset(offset) => assumptions.global_offset = vec![Extent::Exactly(offset)],
            Self::AnyOffset => assumptions.global_offset = vec![Extent::Any; local_size.len()],
            Self::DistinctInput => assumptions.requires.push("distinct(in)".into()),
            Self::SmallInput => assumptions.requires.push("all(in, 1, 3)".into()),
            Self::SizeRange => assumptions.local_size[0] = Extent::Between(1, width),
            Self::SizeList => assumptions.local_size[0] = Extent::OneOf(vec![width / 2, width, 4 * width]),
            Self::Groups => {
                let counts = global_size.iter().zip(local_size).map(|(global, local)| Extent::Exactly(global / local));
                (assumptions.local_size, assumptions.grid) = (Vec::new(), Grid::NumGroups(counts.collect()));
            }
            Self::Length => assumptions.requires.push(format!("size(a) >= {}", global_size.iter().product::<u64>())),
            Self::PowerOfTwo => assumptions.requires.push("pow2(m)".into()),
            Self::NarrowSizes => {}
        }
    }

    /// Makes `launch`, which has those sizes, one that [`Self::state`] speaks of.
    pub fn meet(self, launch: &mut Launch, kernel: &Kernel, rng: &mut Rng) {
        let buffer = |name: &str| {
            kernel.objects.iter().position(|(_, object)| object.name == name).expect("every kernel has this parameter")
        };
        match self {
            Self::LockStep(width) => (launch.lock_step, launch.sub_group_size) = (true, width.into()),
            Self::GlobalOffset(offset) => launch.global_offset[0] = offset,
            Self::AnyOffset => launch.global_offset[..launch.dimensions.into()].fill_with(|| rng.u64(..5)),
            Self::DistinctInput => {
                let input = &mut launch.buffers[buffer("in")];
                input.fill = Fill::Ramp { start: rng.i64(0..3), step: [1, 1, 3, 256][rng.usize(..4)] };
                input.longest = Some(1 << 20);
            }
            Self::SmallInput => launch.buffers[buffer("in")].range = Some((1, 3)),
            Self::Length => {
                launch.buffers[buffer("a")].bytes =
                    Some(4 * (launch.group_size() * launch.group_count() + rng.u64(..2)));
            }
            Self::PowerOfTwo => {
                let (m, _) = kernel.inputs.iter().find(|(_, input)| input.name == "m").expect("every kernel has `m`");
                launch.inputs[m.index()] = 1 << [0, 1, 2, 3, 4, 8, 31][rng.usize(..7)];
            }
            Self::SizeRange | Self::SizeList | Self::Groups | Self::NarrowSizes => {}
        }
    }
}
