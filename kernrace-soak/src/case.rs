//! One generated kernel, and launches to try it with.

use fastrand::Rng;
use kernrace_core::concrete::{Fill, Launch};
use kernrace_core::ir::{ImageProperty, Kernel, Origin};
use kernrace_core::{Assumptions, CompileOptions, Extent, Grid, NoIncludes, Program, SourceFile, Standard};

use crate::extra::Extra;
use crate::text::Text;

/// The name of every generated kernel.
pub(crate) const KERNEL: &str = "k";

/// What one run of a sampled launch may cost.
pub(crate) const STEPS: u64 = 60_000;

/// A generated kernel.
#[derive(Clone, Debug)]
pub struct Case {
    /// What it was made from, which also decides how it is tried.
    pub seed: u64,
    pub(crate) text: Text,
    pub(crate) standard: Standard,
    /// The launch that it is written for.
    pub(crate) local_size: Vec<u64>,
    pub(crate) global_size: Vec<u64>,
    /// What else is stated with that launch.
    pub(crate) extra: Option<Extra>,
}

impl Case {
    /// The OpenCL C.
    pub fn source(&self) -> String {
        self.text.to_string()
    }

    pub(crate) fn compile(&self) -> Option<(Program, Kernel)> {
        let file = SourceFile::new("soak.cl", self.source());
        let mut options = CompileOptions::default();
        (options.standard, options.narrow_size_t) = (self.standard, matches!(self.extra, Some(Extra::NarrowSizes)));
        let program = Program::compile(&[file], &options, &NoIncludes).ok()?;
        let kernel = program.lower(KERNEL).ok()?;
        Some((program, kernel))
    }

    /// A smaller case that `still_fails`.
    pub fn shrunk(&self, still_fails: &dyn Fn(&Self) -> bool) -> Self {
        let with = |text: &Text| Self { text: text.clone(), ..self.clone() };
        with(
            &self
                .text
                .clone()
                .shrunk(&mut |text| text.signature() == self.text.signature() && still_fails(&with(text))),
        )
    }

    /// The sizes of its own launch, and nothing else.
    pub(crate) fn sizes(&self) -> Assumptions {
        let exactly = |sizes: &[u64]| sizes.iter().copied().map(Extent::Exactly).collect();
        let mut assumptions = Assumptions::default();
        assumptions.local_size = exactly(&self.local_size);
        assumptions.grid = Grid::GlobalSize(exactly(&self.global_size));
        assumptions
    }

    /// Its own launch, with any arguments.
    pub(crate) fn stated(&self) -> Assumptions {
        let mut assumptions = self.sizes();
        if let Some(extra) = self.extra {
            extra.state(&mut assumptions, &self.local_size, &self.global_size);
        }
        assumptions
    }

    /// The dice for the launches that it is tried with.
    pub(crate) fn sampler(&self) -> Rng {
        Rng::with_seed(!self.seed)
    }

    /// The launch that it is written for, with some arguments and contents.
    pub(crate) fn home_launch(&self, kernel: &Kernel, rng: &mut Rng) -> Launch {
        let mut launch = self.furnish(Launch::new(kernel, &self.local_size, &self.global_size), kernel, rng);
        if let Some(extra) = self.extra {
            extra.meet(&mut launch, kernel, rng);
        }
        launch
    }

    /// Whether its own launch is among those that a check with nothing stated speaks of.
    pub(crate) fn is_ordinary(&self, kernel: &Kernel) -> bool {
        self.extra.is_none() && usize::from(kernel.queried_dimensions) == self.local_size.len()
    }

    /// A launch of any small size.
    pub(crate) fn other_launch(&self, kernel: &Kernel, rng: &mut Rng) -> Launch {
        let sizes: &[u64] = match kernel.queried_dimensions {
            1 => &[1, 2, 2, 3, 4, 4, 5, 8, 8, 12, 16, 32, 65, 130],
            2 => &[1, 2, 2, 3, 4, 8],
            _ => &[1, 2, 2, 3],
        };
        let queried = usize::from(kernel.queried_dimensions);
        let local: Vec<_> = match kernel.required_local_size {
            Some(required) => required[..queried.max(self.local_size.len())].to_vec(),
            None => (0..queried).map(|_| sizes[rng.usize(..sizes.len())]).collect(),
        };
        let global: Vec<_> = local.iter().map(|size| size * rng.u64(1..4)).collect();
        self.furnish(Launch::new(kernel, &local, &global), kernel, rng)
    }

    /// Draws all but the sizes.
    fn furnish(&self, mut launch: Launch, kernel: &Kernel, rng: &mut Rng) -> Launch {
        let (group, all) = (launch.group_size() as i128, (launch.group_size() * launch.group_count()) as i128);
        let edges =
            [group - 1, group, group + 1, all - 1, all, all + 1, 2 * all + 1, -1, -group, 64, 255, 257, 1 << 16];
        let extremes = [1 << 30, (1 << 31) - 1, 1 << 31, (1 << 31) + 1, -2];
        for (id, input) in kernel.inputs.iter() {
            launch.inputs[id.index()] = input.ty.bits_of(match rng.u8(..10) {
                0..6 => rng.i128(0..8),
                6..9 => edges[rng.usize(..edges.len())],
                _ => extremes[rng.usize(..extremes.len())],
            });
        }
        for buffer in &mut launch.buffers {
            let seed = rng.u64(..1 << 16);
            buffer.fill = match rng.u8(..8) {
                0 => Fill::constant(rng.i64(0..3)),
                1 | 2 => Fill::Varied(seed % 8),
                3..6 => Fill::Random { low: 0, high: 4, seed },
                6 => Fill::Random { low: 0, high: 300, seed },
                _ => Fill::Random { low: -4, high: [4, 1 << 32][rng.usize(..2)], seed },
            };
        }
        if self.standard != Standard::Cl12 {
            launch.sub_group_size = [1, 2, 2, 3, 4, 4, 8, 32][rng.usize(..8)];
            for (image, _) in kernel.objects.iter().filter(|(_, object)| matches!(object.origin, Origin::Image { .. }))
            {
                let sizes = [ImageProperty::Width, ImageProperty::Height];
                launch.images.extend(sizes.map(|size| (image, size, [3, 16, 64, 512][rng.usize(..4)])));
            }
        }
        launch
    }
}
