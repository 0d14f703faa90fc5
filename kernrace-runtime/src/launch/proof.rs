//! What the analyzer can prove of one launch, and what that leaves for the device to watch.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock};

use kernrace_core::ir::ParameterKind;
use kernrace_core::report::{KernelReport, Location, Verdict};
use kernrace_core::{CheckOptions, Extent, Grid};

use super::arguments::{Bound, Passed};
use super::{Model, lock};
use crate::driver::Range;
use crate::report::Remark;

/// How many answers are kept before all are forgotten.
const MAX_ANSWERS: usize = 1024;

/// The sizes of a launch and the lengths of its arguments.
type Shape = (Range, Vec<Option<u64>>);
/// The values of the integer arguments, or `None` for any.
type Integers = Option<Vec<i128>>;
type Answer = Option<Arc<Analysis>>;

/// What the analyzer says of one launch.
pub(super) struct Analysis {
    pub report: Arc<KernelReport>,
    options: CheckOptions,
    /// The accesses that may race, or `None` for all.
    doubted: OnceLock<Option<Vec<Location>>>,
}

impl Analysis {
    pub fn is_proof(&self) -> bool {
        self.report.verdict == Verdict::Verified
    }

    fn doubted(&self, model: &Model) -> Option<&[Location]> {
        let ask = || model.program.doubted_accesses(&model.lowered.name, &self.options).ok().flatten();
        if self.is_proof() { Some(&[]) } else { self.doubted.get_or_init(ask).as_deref() }
    }
}

/// The analyzer's answers for the launches so far.
#[derive(Default)]
pub(super) struct Proofs(Mutex<HashMap<Shape, HashMap<Integers, Answer>>>);

impl Proofs {
    /// The analysis of exactly this launch, unless the analyzer refuses it.
    pub fn of(&self, model: &Model, bound: &Bound) -> Answer {
        if !bound.is_uniform() || bound.range.global.contains(&0) {
            return None;
        }
        let mut shapes = lock(&self.0);
        if shapes.len() > MAX_ANSWERS {
            shapes.clear();
        }
        let answers =
            shapes.entry((bound.range.clone(), bound.passed.iter().map(Passed::length).collect())).or_default();
        let integers = Some(integers(model, bound).map(|(_, value)| value).collect());
        if let Some(answer) = answers.get(&integers) {
            return answer.clone();
        }
        // Arguments that change from launch to launch are often ones that the proof does not need.
        if !answers.is_empty() {
            let general = answers.entry(None).or_insert_with(|| analyse(model, bound, false));
            if general.as_ref().is_some_and(|analysis| analysis.is_proof()) {
                return general.clone();
            }
        }
        if answers.len() > MAX_ANSWERS {
            answers.retain(|integers, _| integers.is_none());
        }
        answers.entry(integers).insert_entry(analyse(model, bound, true)).get().clone()
    }
}

/// The integers among the arguments, with their names.
fn integers<'a>(model: &'a Model, bound: &'a Bound) -> impl Iterator<Item = (&'a str, i128)> {
    model.lowered.inputs.iter().filter(|(_, input)| input.ty.is_integer()).filter_map(|(_, input)| {
        let Passed::Value(bytes) = &bound.passed[input.parameter] else { return None };
        let own = bytes.get(input.offset as usize..)?.get(..input.ty.bytes() as usize)?;
        Some((&*input.name, input.ty.value_of(input.ty.read(own))))
    })
}

fn analyse(model: &Model, bound: &Bound, with_integers: bool) -> Answer {
    let exactly = |sizes: &[usize]| sizes.iter().map(|&size| Extent::Exactly(size as u64)).collect();
    let mut options = CheckOptions::default();
    (options.infer_preconditions, options.suggest_fixes) = (false, false);
    let assumptions = &mut options.assumptions;
    assumptions.local_size = exactly(&bound.range.local);
    assumptions.grid = Grid::GlobalSize(exactly(&bound.range.global));
    assumptions.global_offset = exactly(&bound.range.offset);
    for (parameter, passed) in model.lowered.parameters.iter().zip(&bound.passed) {
        if let (ParameterKind::Buffer(object), Some(bytes)) = (&parameter.kind, passed.length()) {
            let elements = bytes / model.lowered.objects[*object].shape.bytes().max(1);
            assumptions.requires.push(format!("size({}) == {elements}", parameter.name));
        }
    }
    for (name, value) in integers(model, bound).filter(|_| with_integers) {
        assumptions.requires.push(match i32::try_from(value) {
            Ok(small) if small > i32::MIN => format!("{name} == {small}"),
            _ if value < 0 => format!("{name} == (long){}ul", value as u64),
            _ => format!("{name} == {value}ul"),
        });
    }
    let report = Arc::new(model.program.check(&model.lowered.name, &options).ok()?);
    Some(Arc::new(Analysis { report, options, doubted: OnceLock::new() }))
}

/// For each of the survey's objects, whether it may hold a race that `exact` has not ruled out.
pub(super) fn wanted(model: &Model, exact: Option<&Analysis>) -> Vec<bool> {
    let Ok(survey) = &model.survey else { return Vec::new() };
    let everything = vec![true; survey.objects.len()];
    let Some(doubted) = exact.and_then(|exact| exact.doubted(model)) else {
        return everything;
    };
    let mut wanted = vec![false; survey.objects.len()];
    for location in doubted {
        let sites = model.sites_at(survey, location);
        if sites.is_empty() {
            return everything;
        }
        sites.iter().flat_map(|&site| &survey.sites[site].objects).for_each(|&object| wanted[object] = true);
    }
    wanted
}

/// Why keeping to the assumptions of `report` does not make a launch safe.
pub(super) fn shortfall(report: &KernelReport) -> Option<Remark> {
    let why = match report.verdict {
        Verdict::Verified | Verdict::Conditional => return None,
        Verdict::Defect => "has a defect",
        _ => "is not proved",
    };
    let site =
        report.findings.iter().flat_map(|finding| &finding.sites).chain(report.obstacles.iter().map(|it| &it.site));
    let site = site.map(|site| site.clone().labelled("")).next();
    Some(Remark::new(format!("the kernel {why}, and only the modes `unproved` and `all` watch it"), site))
}
