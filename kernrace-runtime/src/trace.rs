//! The states of groups at their barriers.

use std::fmt::Write;

use kernrace_core::report::Location;
use serde::{Deserialize, Serialize};

use crate::{Error, Result};

/// The states of a launch's groups at their barriers. Fields are only ever added to its JSON.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Trace {
    /// The version of the format.
    pub schema: u32,
    /// The kernel's name.
    pub kernel: String,
    /// Work-items in each dimension.
    pub global_size: Vec<u64>,
    /// Work-items of a group in each dimension.
    pub local_size: Vec<u64>,
    /// The barriers of the kernel.
    pub barriers: Vec<Location>,
    /// What local memory is made of. It starts as zeros when states are recorded.
    pub local_memory: Vec<LocalObject>,
    /// The groups that there was room for, dimension 0 first.
    pub groups: Vec<GroupTrace>,
    /// How many further groups there was no room for.
    pub groups_left_out: u64,
}

/// A variable or an argument in local memory.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LocalObject {
    /// Its name.
    pub name: String,
    /// Where it starts in [`BarrierState::contents`].
    pub offset: u64,
    /// Its length.
    pub bytes: u64,
}

/// The barriers that one group came to.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct GroupTrace {
    /// The group's id in each dimension.
    pub id: Vec<u64>,
    /// Its states, in order.
    pub states: Vec<BarrierState>,
    /// How many later states there was no room for.
    pub states_left_out: u64,
}

/// One group at one barrier.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BarrierState {
    /// The barrier's position in [`Trace::barriers`].
    pub barrier: usize,
    /// Whether it orders local memory.
    pub local_fence: bool,
    /// Whether it orders global memory.
    pub global_fence: bool,
    /// How many work-items arrived.
    pub arrived: u64,
    /// The linear local ids of those that did not, which makes the barrier divergent.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub absent: Vec<u64>,
    /// [`BarrierState::digest_of`] the group's local memory.
    pub digest: String,
    /// The group's local memory, if it was asked for. JSON has it in hexadecimal.
    #[serde(default, skip_serializing_if = "Option::is_none", with = "hexadecimal")]
    pub contents: Option<Vec<u8>>,
}

impl Trace {
    /// The version of the format that this release writes.
    pub const SCHEMA: u32 = 1;

    /// The trace as JSON.
    pub fn to_json(&self) -> String {
        serde_json::to_string(self).unwrap_or_default()
    }

    /// Reads what [`Self::to_json`] wrote.
    pub fn from_json(json: &str) -> Result<Self> {
        match serde_json::from_str::<Self>(json) {
            Ok(trace) if trace.schema == Self::SCHEMA => Ok(trace),
            Ok(trace) => Err(Error::Usage(format!("the trace has the unknown schema {}", trace.schema))),
            Err(error) => Err(Error::Usage(format!("this is not a trace of kernrace: {error}"))),
        }
    }
}

impl BarrierState {
    /// The digest that a device computes of these bytes of local memory, as 16 hexadecimal digits.
    pub fn digest_of(contents: &[u8]) -> String {
        let mix = |mut x: u32| {
            x = (x ^ x >> 16).wrapping_mul(0x85eb_ca6b);
            x = (x ^ x >> 13).wrapping_mul(0xc2b2_ae35);
            x ^ x >> 16
        };
        let terms = (0u32..).zip(contents).map(|(position, &byte)| position << 8 | u32::from(byte));
        let sums =
            terms.fold((0u32, 0u32), |sums, term| (sums.0.wrapping_add(mix(term)), sums.1.wrapping_add(mix(!term))));
        digest(sums.0, sums.1)
    }
}

pub(crate) fn digest(low: u32, high: u32) -> String {
    format!("{high:08x}{low:08x}")
}

mod hexadecimal {
    use serde::{Deserialize, Deserializer, Serializer, de::Error};

    use super::Write;

    pub fn serialize<S: Serializer>(bytes: &Option<Vec<u8>>, serializer: S) -> Result<S::Ok, S::Error> {
        let mut text = String::new();
        bytes.iter().flatten().for_each(|byte| _ = write!(text, "{byte:02x}"));
        serializer.serialize_str(&text)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Vec<u8>>, D::Error> {
        let text = String::deserialize(deserializer)?;
        let byte = |at: usize| u8::from_str_radix(text.get(at..at + 2)?, 16).ok();
        let bytes: Option<Vec<u8>> = (0..text.len()).step_by(2).map(byte).collect();
        bytes.map(Some).ok_or_else(|| D::Error::custom("the contents are not pairs of hexadecimal digits"))
    }
}
