//! A launch's sizes and arguments, checked against the kernel's parameters.

use kernrace_core::ir::{ParameterKind, Space};
use kernrace_core::sema::Type;
use opencl3::error_codes::error_text;

use super::{Model, Request};
use crate::driver::{Argument, Range, Raw, Region};
use crate::rewrite::Origin;
use crate::{Error, Result};

/// The most work-items in a group whose size is left to us.
const PREFERRED_GROUP: u64 = 256;

/// What was passed for one parameter.
#[derive(Clone, Debug)]
pub(super) enum Passed {
    Value(Vec<u8>),
    Buffer(Raw, Region),
    /// With its width, height, depth and count of layers.
    Image(Region, [u64; 4]),
    Local(u64),
    /// Shared virtual memory, whose length cannot be asked for.
    Shared,
    Opaque,
}

impl Passed {
    pub fn region(&self) -> Option<Region> {
        if let Self::Buffer(_, region) | Self::Image(region, _) = self { Some(*region) } else { None }
    }

    /// The length in bytes, or in texels for an image.
    pub fn length(&self) -> Option<u64> {
        match self {
            Self::Buffer(_, region) => Some(region.bytes),
            Self::Image(_, extents) => Some(extents.iter().map(|extent| extent.max(&1)).product()),
            Self::Local(bytes) => Some(*bytes),
            _ => None,
        }
    }
}

/// One launch in the kernel's terms.
#[derive(Clone, Debug)]
pub(super) struct Bound {
    pub range: Range,
    pub passed: Vec<Passed>,
    /// Pairs of parameters that share memory, of which the kernel may write one.
    pub overlaps: Vec<(usize, usize)>,
}

pub(crate) fn check_count(kernel: &str, parameters: usize, arguments: usize) -> Result<()> {
    if parameters == arguments {
        return Ok(());
    }
    let plural = if parameters == 1 { "" } else { "s" };
    Err(Error::Usage(format!("`{kernel}` takes {parameters} argument{plural}, but the launch has {arguments}")))
}

pub(super) fn check_range(range: &Range) -> Result<()> {
    let dimensions = range.global.len();
    let problem = match [&range.local, &range.offset].map(|list| !list.is_empty() && list.len() != dimensions) {
        _ if !(1..=3).contains(&dimensions) => format!("the global size has {dimensions} dimensions instead of 1 to 3"),
        [true, _] => format!("the local size has {} dimensions, and the global size {dimensions}", range.local.len()),
        [_, true] => format!("the offset has {} dimensions, and the global size {dimensions}", range.offset.len()),
        _ if range.local.contains(&0) => "the local size is 0 in a dimension".into(),
        _ => return Ok(()),
    };
    Err(Error::Usage(problem))
}

impl Bound {
    pub fn new(model: &Model, request: &Request) -> Result<Self> {
        let kernel = &model.lowered;
        check_count(&kernel.name, kernel.parameters.len(), request.arguments.len())?;
        let bind = |(position, argument)| {
            bind(model, position, argument).map_err(|problem| {
                let name = &kernel.parameters[position].name;
                Error::Usage(format!("argument {position} of `{}`, `{name}`, {problem}", kernel.name))
            })
        };
        let passed: Vec<Passed> = request.arguments.iter().enumerate().map(bind).collect::<Result<_>>()?;

        let mut overlaps = Vec::new();
        for (second, region) in passed.iter().enumerate().filter_map(|(position, it)| Some((position, it.region()?))) {
            let shares = |first: &usize| passed[*first].region().is_some_and(|other| other.overlaps(region));
            let matters = |first: &usize| may_write(model, *first) || may_write(model, second);
            overlaps.extend((0..second).filter(shares).filter(matters).map(|first| (first, second)));
        }
        let mut range = request.range.clone();
        if let Some(required) = kernel.required_local_size.filter(|_| range.local.is_empty()) {
            range.local = required.iter().take(range.global.len()).map(|&size| size as usize).collect();
        }
        Ok(Self { range, passed, overlaps })
    }

    /// Where the driver may choose the local size, we do, because the proof and the shadow depend on it.
    pub fn choose_local_size(&mut self, model: &Model, largest: impl FnOnce() -> Result<u64>) -> Result<()> {
        if self.range.local.is_empty() {
            let mut room = largest()?.clamp(1, PREFERRED_GROUP) as usize;
            for (&global, &limit) in self.range.global.iter().zip(&model.device().largest_extents) {
                let size = (1..=room.min(limit)).rev().find(|&size| global % size == 0).unwrap_or(1);
                self.range.local.push(size);
                room /= size;
            }
        }
        Ok(())
    }

    pub fn global_size(&self) -> Vec<u64> {
        self.range.global.iter().map(|&size| size as u64).collect()
    }

    pub fn local_size(&self) -> Vec<u64> {
        self.range.local.iter().map(|&size| size as u64).collect()
    }

    pub fn offset(&self, dimension: usize) -> u64 {
        self.range.offset.get(dimension).map_or(0, |&offset| offset as u64)
    }

    /// Whether all groups have the same size.
    pub fn is_uniform(&self) -> bool {
        self.range.global.iter().zip(&self.range.local).all(|(global, local)| global % local == 0)
    }

    /// Whether the launch meets what every proof takes for granted.
    pub fn is_ordinary(&self) -> bool {
        self.overlaps.is_empty() && self.is_uniform() && !self.passed.iter().any(|it| matches!(it, Passed::Shared))
    }
}

fn may_write(model: &Model, position: usize) -> bool {
    let Ok(survey) = &model.survey else { return true };
    match survey.object_of(Origin::Buffer(position)).or_else(|| survey.object_of(Origin::Image(position))) {
        Some(object) => survey.sites.iter().any(|site| site.role.writes() && site.objects.contains(&object)),
        None => false,
    }
}

fn bind(model: &Model, position: usize, argument: &Argument) -> Result<Passed, String> {
    let (kernel, unit) = (&model.lowered, model.unit());
    let given = match argument {
        Argument::Bytes(bytes) => format!("{} bytes", bytes.len()),
        Argument::Local(_) => "a size of local memory".into(),
        Argument::Shared(_) => "a pointer".into(),
    };
    let refused = |what: &'static str| move |code| format!("is not {what}: {}", error_text(code));
    let handle = |what: &str| argument.as_handle().ok_or_else(|| format!("takes {what}, but was given {given}"));
    match (&kernel.parameters[position].kind, argument) {
        (ParameterKind::Value(shape), Argument::Bytes(bytes)) if bytes.len() as u64 == shape.bytes() => {
            Ok(Passed::Value(bytes.clone()))
        }
        (ParameterKind::Value(shape), _) => {
            let ty = unit.variables[unit.functions[model.function].parameters[position]].ty.id;
            let hint = if matches!(unit.types[ty], Type::Vector(_, 3)) { ", as four components do" } else { "" };
            Err(format!("takes {} bytes{hint}, but was given {given}", shape.bytes()))
        }
        (ParameterKind::Buffer(object), _) if kernel.objects[*object].space == Space::Local => match argument {
            Argument::Local(bytes @ 1..) => Ok(Passed::Local(*bytes as u64)),
            _ => Err(format!("takes a size of local memory above 0, but was given {given}")),
        },
        (ParameterKind::Buffer(_), Argument::Shared(_)) => Ok(Passed::Shared),
        (ParameterKind::Buffer(_), _) => {
            let handle = handle("a buffer")?;
            Ok(Passed::Buffer(handle, Region::of(handle).map_err(refused("a buffer"))?))
        }
        (ParameterKind::Image(_), _) => {
            let handle = handle("an image")?;
            let extents = Region::image_extents(handle).map_err(refused("an image"))?;
            let region = Region::of(handle).map_err(refused("an image"))?;
            Ok(Passed::Image(Region { bytes: region.bytes.max(1), ..region }, extents))
        }
        _ => Ok(Passed::Opaque),
    }
}
