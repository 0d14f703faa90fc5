//! Holds the sizes of a launch against those that a verdict speaks of.

use std::fmt;

use super::{Facts, LEFT_OPEN};
use crate::ir::Kernel;
use crate::launch_space::{LaunchSpace, MOST_IN_GROUP, MOST_IN_LAUNCH};
use crate::{Assumptions, Extent};

/// One way in which a launch lies outside a [`LaunchSpace`].
pub(crate) enum Departure<'a> {
    /// `actual` is `None` where it depends on the driver.
    Size {
        name: &'static str,
        dimension: usize,
        wanted: &'a Extent,
        actual: Option<u64>,
    },
    LargeGroup(u64),
    LargeLaunch(u64),
    LargeOffset(u64),
}

/// How the sizes of a launch depart from `assumptions`.
pub fn broken_sizes(kernel: &Kernel, assumptions: &Assumptions, facts: Facts) -> Vec<String> {
    departures(&LaunchSpace::of(kernel, assumptions), facts).iter().map(Departure::to_string).collect()
}

pub(crate) fn departures<'a>(space: &'a LaunchSpace, Facts { launch, has_local_size }: Facts) -> Vec<Departure<'a>> {
    let mut found = Vec::new();
    for (dimension, axis) in space.axes.iter().enumerate() {
        let (global_size, offset) = (launch.global_size()[dimension], launch.global_offset[dimension]);
        let mut hold = |name, wanted: &'a Extent, actual: Option<u64>| {
            if *wanted != Extent::Any && !actual.is_some_and(|actual| wanted.allows(actual)) {
                found.push(Departure::Size { name, dimension, wanted, actual });
            }
        };
        // Further axes have a global size of 1, which says the rest.
        if dimension < space.dimensions {
            let is_known = has_local_size || global_size == 1;
            hold("local size", &axis.local_size, is_known.then_some(launch.local_size[dimension]));
            hold("number of groups", &axis.num_groups, is_known.then_some(launch.num_groups[dimension]));
        }
        hold("global size", &axis.global_size, Some(global_size));
        hold("global offset", &axis.offset, Some(offset));
        found.extend((axis.offset == Extent::Any && offset > MOST_IN_LAUNCH).then_some(Departure::LargeOffset(offset)));
    }
    let (group, items) = (launch.group_size(), launch.group_size().saturating_mul(launch.group_count()));
    found.extend(space.most_in_group().is_some_and(|most| group > most).then_some(Departure::LargeGroup(group)));
    found.extend(space.most_in_launch().is_some_and(|most| items > most).then_some(Departure::LargeLaunch(items)));
    found
}

impl fmt::Display for Departure<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "the proof assumes ")?;
        match self {
            Self::Size { name, dimension, wanted, actual } => {
                let actual = actual.map_or(LEFT_OPEN.into(), |value| format!("it is {value}"));
                write!(out, "a {name} of {} in dimension {dimension}, but {actual}", describe(wanted))
            }
            Self::LargeGroup(size) => {
                write!(out, "at most {MOST_IN_GROUP} work-items in a group, but there are {size}")
            }
            Self::LargeLaunch(items) => write!(out, "fewer than 2^31 work-items, but there are {items}"),
            Self::LargeOffset(offset) => write!(out, "a global offset below 2^31, but it is {offset}"),
        }
    }
}

fn describe(extent: &Extent) -> String {
    match extent {
        Extent::Any => "any value".into(),
        Extent::Exactly(value) => value.to_string(),
        Extent::Between(low, high) => format!("{low} to {high}"),
        Extent::OneOf(values) => values.iter().map(u64::to_string).collect::<Vec<_>>().join(" or "),
    }
}
