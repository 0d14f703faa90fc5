//! Makes kernels from seeds.

use fastrand::Rng;
use kernrace_core::Standard;
use kernrace_core::concrete::{Cast, Interpreter, Plan};

use crate::case::{Case, STEPS};
use crate::extra::Extra;
use crate::grammar::Grammar;
use crate::text::Text;

/// The local size and the number of groups that a kernel is written for.
type Shape = (&'static [u64], &'static [u64]);

const SHAPES: &[Shape] = &[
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
const SOLID_SHAPES: &[Shape] = &[(&[2, 2, 2], &[1, 2, 2]), (&[2, 1, 3], &[2, 1, 1])];

/// Makes kernels from seeds.
pub struct Generator {
    grammar: Grammar,
    /// Whether a launch of two dimensions may have several groups in the first.
    wide_grids: bool,
    /// For every third seed, unless a device has to run the kernel. A case may then state more than sizes, too.
    modern: Option<Grammar>,
}

impl Generator {
    /// Makes kernels for the interpreter alone.
    pub fn for_proofs() -> Self {
        Self { grammar: Grammar::new(), wide_grids: true, modern: Some(Grammar::modern()) }
    }

    /// Makes kernels that clear their local memory and write out their results.
    pub fn for_devices() -> Self {
        let rules = [("clear", "cleared"), ("end", "observed"), ("probe", "summed"), ("probe_end", "summed_end")];
        let grammar = rules.into_iter().fold(Grammar::new(), |grammar, (name, other)| grammar.replacing(name, other));
        Self { grammar, wide_grids: true, modern: None }
    }

    /// The same, without what Oclgrind 21.10 gets wrong: it converts to integers towards zero whatever
    /// the rounding mode, and misses races between some groups that lie side by side in two dimensions.
    pub fn for_oclgrind() -> Self {
        Self { grammar: Self::for_devices().grammar.replacing("rounded", "cut"), wide_grids: false, modern: None }
    }

    /// The kernel of this seed. It compiles.
    pub fn case(&self, seed: u64) -> Case {
        let mut rng = Rng::with_seed(seed);
        let (local, groups) = if rng.u8(..40) == 0 { (&[64][..], &[5][..]) } else { SHAPES[rng.usize(..SHAPES.len())] };
        let modern = self.modern.as_ref().filter(|_| seed.is_multiple_of(3));
        let solid = modern.and_then(|_| SOLID_SHAPES.get(rng.usize(..12)));
        let (local, groups) = solid.copied().unwrap_or((local, groups));
        let groups = if groups.len() > 1 && !self.wide_grids { &[1, 3] } else { groups };
        let global_size: Vec<_> = local.iter().zip(groups).map(|(size, count)| size * count).collect();
        let (group, all) = (local.iter().product::<u64>(), global_size.iter().product::<u64>());
        let extras = if modern.is_some() { Extra::MODERN } else { Extra::CLASSIC };
        let extra = extras.get(rng.usize(..20)).copied().filter(|_| self.modern.is_some());
        let (family, standard) = if modern.is_some() { ("modern", Standard::Cl20) } else { ("kernel", Standard::Cl12) };
        let required = [0, 1, 2].map(|at| local.get(at).unwrap_or(&1).to_string()).join(", ");
        for _ in 0..100 {
            let source = modern.unwrap_or(&self.grammar).expand(&format!("{family}{}", local.len()), &mut rng);
            let mut source = source.replace("@R", &required);
            for (name, number) in [("@L", group), ("@H", group / 2), ("@G", all)] {
                source = source.replace(name, &number.to_string());
            }
            let case = |text| Case {
                seed,
                text,
                standard,
                local_size: local.to_vec(),
                global_size: global_size.clone(),
                extra,
            };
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
