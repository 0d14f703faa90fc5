//! One generated kernel, and launches to try it with.

use fastrand::Rng;
use kernrace_core::concrete::{Cast, Fill, Interpreter, Launch, Plan};
use kernrace_core::ir::Kernel;
use kernrace_core::{Assumptions, CompileOptions, Extent, Grid, NoIncludes, Program, SourceFile};

use crate::grammar::Grammar;
use crate::text::Text;

/// The name of every generated kernel.
pub(crate) const KERNEL: &str = "k";

/// What one run of a sampled launch may cost.
pub(crate) const STEPS: u64 = 60_000;

/// Makes kernels from seeds.
pub struct Generator {
    grammar: Grammar,
    /// Whether a launch of two dimensions may have several groups in the first.
    wide_grids: bool,
    /// Whether a case may state more than sizes. A `.sim` file cannot.
    extras: bool,
}

/// A generated kernel.
#[derive(Clone, Debug)]
pub struct Case {
    /// What it was made from, which also decides how it is tried.
    pub seed: u64,
    pub(crate) text: Text,
    /// The launch that it is written for.
    pub(crate) local_size: Vec<u64>,
    pub(crate) global_size: Vec<u64>,
    /// What else is stated with that launch.
    extra: Option<Extra>,
}

/// Something that a user may state beside the sizes.
#[derive(Clone, Copy, Debug)]
enum Extra {
    LockStep(u32),
    GlobalOffset(u64),
    DistinctInput,
    SmallInput,
}

impl Generator {
    /// Makes kernels for the interpreter alone.
    pub fn for_proofs() -> Self {
        Self { grammar: Grammar::new(), wide_grids: true, extras: true }
    }

    /// Makes kernels that clear their local memory and write out their results.
    pub fn for_devices() -> Self {
        let rules = [("clear", "cleared"), ("end", "observed"), ("probe", "summed"), ("probe_end", "summed_end")];
        let grammar = rules.into_iter().fold(Grammar::new(), |grammar, (name, other)| grammar.replacing(name, other));
        Self { grammar, wide_grids: true, extras: false }
    }

    /// The same, without what Oclgrind 21.10 gets wrong: it converts to integers towards zero whatever
    /// the rounding mode, and misses races between some groups that lie side by side in two dimensions.
    pub fn for_oclgrind() -> Self {
        Self { grammar: Self::for_devices().grammar.replacing("rounded", "cut"), wide_grids: false, extras: false }
    }

    /// The kernel of this seed. It compiles.
    pub fn case(&self, seed: u64) -> Case {
        const SHAPES: &[(&[u64], &[u64])] = &[
            (&[2], &[2]),
            (&[4], &[1]),
            (&[4], &[2]),
            (&[4], &[3]),
            (&[6], &[2]),
            (&[8], &[1]),
            (&[8], &[2]),
            (&[16], &[2]),
            (&[2, 2], &[2, 2]),
            (&[4, 2], &[1, 3]),
        ];
        let mut rng = Rng::with_seed(seed);
        let (local, groups) = if rng.u8(..40) == 0 { (&[64][..], &[5][..]) } else { SHAPES[rng.usize(..SHAPES.len())] };
        let groups = if groups.len() > 1 && !self.wide_grids { &[1, 3] } else { groups };
        let global_size: Vec<_> = local.iter().zip(groups).map(|(size, count)| size * count).collect();
        let (group, all) = (local.iter().product::<u64>(), global_size.iter().product::<u64>());
        let extras =
            [Extra::LockStep(2), Extra::LockStep(4), Extra::GlobalOffset(3), Extra::DistinctInput, Extra::SmallInput];
        let extra = extras.get(rng.usize(..20)).copied().filter(|_| self.extras);
        for _ in 0..100 {
            let mut source = self.grammar.expand(&format!("kernel{}", local.len()), &mut rng);
            for (name, number) in [("@L", group), ("@H", group / 2), ("@G", all)] {
                source = source.replace(name, &number.to_string());
            }
            let case = |text| Case { seed, text, local_size: local.to_vec(), global_size: global_size.clone(), extra };
            let made = if source.contains("@(") {
                probed(&source, rng.u64(..all), &|source| case(Text::new(source).without_unused()))
            } else {
                let (plain, slips) = (Text::new(&source).without_unused(), 0..[0, 0, 1, 1, 1, 2][rng.usize(..6)]);
                let text = slips.fold(plain.clone(), |text, _| text.mutated("v", &mut rng));
                (text.signature() == plain.signature()).then(|| case(text))
            };
            if let Some(case) = made.filter(|case| case.compile().is_some()) {
                return case;
            }
        }
        panic!("no kernel of seed {seed} compiles")
    }
}

/// Finds the value that work-item `who` has at the probe in the first sampled launch, and asserts
/// that it never has it.
fn probed(source: &str, who: u64, case: &dyn Fn(&str) -> Case) -> Option<Case> {
    let with = |start: &str, end: &str| case(&source.replace("@(", start).replace("@)", end));
    let recording = with(&format!("if (g == {who}) {{ out[0] = ("), "); out[1] = i; out[2] = 1; }");
    let (_, kernel) = recording.compile()?;
    let mut launch = recording.home_launch(&kernel, &mut recording.sampler());
    launch.set_argument(&kernel, kernel.parameters.iter().position(|parameter| parameter.name == "out")?, &[0; 12]);
    let mut plan = Plan::new(Cast::Everyone, STEPS);
    plan.keep_states = true;
    let recorded = Interpreter::new(&kernel).run(&launch, &plan).buffers.pop_first()?.1;
    let word =
        |bytes: &[Option<u8>]| bytes.iter().rev().try_fold(0, |word, byte| Some(word << 8 | u32::from((*byte)?)));
    let (value, iteration, reached) = (word(&recorded[..4])?, word(&recorded[4..8])?, word(&recorded[8..])?);
    let claim = format!("); __assert(g != {who} || (uint)i != {iteration}u || seen != {value}u); }}");
    (reached == 1).then(|| with("{ uint seen = (", &claim))
}

impl Case {
    /// The OpenCL C.
    pub fn source(&self) -> String {
        self.text.to_string()
    }

    pub(crate) fn compile(&self) -> Option<(Program, Kernel)> {
        let file = SourceFile::new("soak.cl", self.source());
        let program = Program::compile(&[file], &CompileOptions::default(), &NoIncludes).ok()?;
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

    /// Its own launch, with any arguments.
    pub(crate) fn stated(&self) -> Assumptions {
        let exactly = |sizes: &[u64]| sizes.iter().copied().map(Extent::Exactly).collect();
        let mut assumptions = Assumptions::default();
        assumptions.local_size = exactly(&self.local_size);
        assumptions.grid = Grid::GlobalSize(exactly(&self.global_size));
        match self.extra {
            Some(Extra::LockStep(width)) => assumptions.sub_group_size = Some(width),
            Some(Extra::GlobalOffset(offset)) => assumptions.global_offset = vec![Extent::Exactly(offset)],
            Some(Extra::DistinctInput) => assumptions.requires.push("distinct(in)".into()),
            Some(Extra::SmallInput) => assumptions.requires.push("all(in, 1, 3)".into()),
            None => {}
        }
        assumptions
    }

    /// The dice for the launches that it is tried with.
    pub(crate) fn sampler(&self) -> Rng {
        Rng::with_seed(!self.seed)
    }

    /// The launch that it is written for, with some arguments and contents.
    pub(crate) fn home_launch(&self, kernel: &Kernel, rng: &mut Rng) -> Launch {
        let mut launch = furnish(Launch::new(kernel, &self.local_size, &self.global_size), kernel, rng);
        let input = kernel.objects.iter().position(|(_, object)| object.name == "in");
        match (self.extra, input.map(|input| &mut launch.buffers[input])) {
            (Some(Extra::LockStep(width)), _) => (launch.lock_step, launch.sub_group_size) = (true, width.into()),
            (Some(Extra::GlobalOffset(offset)), _) => launch.global_offset[0] = offset,
            (Some(Extra::DistinctInput), Some(input)) => {
                input.fill = Fill::Ramp { start: rng.i64(0..3), step: [1, 1, 3, 256][rng.usize(..4)] };
                input.longest = Some(1 << 20);
            }
            (Some(Extra::SmallInput), Some(input)) => input.range = Some((1, 3)),
            _ => {}
        }
        launch
    }

    /// Whether its own launch is among those that a check with nothing stated speaks of.
    pub(crate) fn is_ordinary(&self, kernel: &Kernel) -> bool {
        self.extra.is_none() && usize::from(kernel.queried_dimensions) == self.local_size.len()
    }

    /// A launch of any small size.
    pub(crate) fn other_launch(&self, kernel: &Kernel, rng: &mut Rng) -> Launch {
        let flat = kernel.queried_dimensions == 1;
        let sizes: &[u64] = if flat { &[1, 2, 2, 3, 4, 4, 5, 8, 8, 12, 16, 32, 65, 130] } else { &[1, 2, 2, 3, 4, 8] };
        let local: Vec<_> = (0..kernel.queried_dimensions).map(|_| sizes[rng.usize(..sizes.len())]).collect();
        let global: Vec<_> = local.iter().map(|size| size * rng.u64(1..4)).collect();
        furnish(Launch::new(kernel, &local, &global), kernel, rng)
    }
}

fn furnish(mut launch: Launch, kernel: &Kernel, rng: &mut Rng) -> Launch {
    let (group, all) = (launch.group_size() as i128, (launch.group_size() * launch.group_count()) as i128);
    let edges = [group - 1, group, group + 1, all - 1, all, all + 1, 2 * all + 1, -1, -group, 64, 255, 257, 1 << 16];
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
    launch
}
