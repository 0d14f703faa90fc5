//! Which devices there are, and what one of them can do.

use std::fmt;

use opencl3::device::{CL_DEVICE_TYPE_ALL, CL_DEVICE_TYPE_CPU, CL_DEVICE_TYPE_GPU, Device};
use opencl3::error_codes::ClError;
use opencl3::platform::{Platform, get_platforms};

use super::Raw;
use crate::rewrite::Quirks;
use crate::{Error, Result};

const VARIABLE: &str = "KERNRACE_DEVICE";
/// The loader's `CL_PLATFORM_NOT_FOUND_KHR`.
const NO_PLATFORM: i32 = -1001;

/// What a device is called.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct DeviceName {
    /// The name of its platform, such as `Portable Computing Language`.
    pub platform: String,
    /// Its own name.
    pub device: String,
}

impl DeviceName {
    /// Asks the driver.
    pub fn of(device: &Device) -> Result<Self> {
        Ok(Self { platform: Platform::new(device.platform()?).name()?, device: device.name()? })
    }

    fn is_pocl(&self) -> bool {
        self.platform == "Portable Computing Language"
    }

    fn matches(&self, wanted: &str) -> bool {
        let wanted = wanted.to_lowercase();
        (wanted == "pocl" && self.is_pocl()) || self.to_string().to_lowercase().contains(&wanted)
    }
}

impl fmt::Display for DeviceName {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}: {}", self.platform, self.device)
    }
}

/// Every device of every platform, in the order of the OpenCL library.
pub fn devices() -> Result<Vec<(Device, DeviceName)>> {
    let platforms = match get_platforms() {
        Err(ClError(NO_PLATFORM)) => Vec::new(),
        other => other?,
    };
    // One broken driver does not hide the others.
    let ids = platforms.iter().flat_map(|platform| platform.get_devices(CL_DEVICE_TYPE_ALL).unwrap_or_default());
    Ok(ids.map(Device::new).filter_map(|device| Some((device, DeviceName::of(&device).ok()?))).collect())
}

/// The device that `wanted`, or else the environment variable `KERNRACE_DEVICE`, names.
///
/// A name is a position in [`devices`], `pocl`, or part of a [`DeviceName`] in any case. With none,
/// this is the first GPU or else the first device, but never one of Mesa's Clover, which aborts on
/// simple kernels.
pub fn choose_device(wanted: Option<&str>) -> Result<Device> {
    let variable = std::env::var(VARIABLE).ok();
    let wanted = wanted.or(variable.as_deref()).map(str::trim).filter(|wanted| !wanted.is_empty());
    let all = devices()?;
    let mut ranked: Vec<_> = all.iter().collect();
    ranked.sort_by_key(|(device, name)| (name.platform == "Clover", device.dev_type() != Ok(CL_DEVICE_TYPE_GPU)));
    let chosen = match wanted {
        Some(wanted) => (wanted.parse().ok().and_then(|position: usize| all.get(position)))
            .or_else(|| ranked.into_iter().find(|(_, name)| wanted.len() > 1 && name.matches(wanted))),
        None => ranked.into_iter().find(|(_, name)| name.platform != "Clover"),
    };
    chosen.map(|(device, _)| *device).ok_or_else(|| {
        let mut message = wanted.map_or("there is no usable OpenCL device".into(), |wanted| {
            format!("no OpenCL device is called `{wanted}`")
        });
        for (position, (_, name)) in all.iter().enumerate() {
            message += &format!("{} {position} is `{name}`", if position == 0 { ": device" } else { "," });
        }
        if wanted.is_some_and(|wanted| wanted.eq_ignore_ascii_case("rusticl")) {
            message += " (Rusticl shows a device only if asked, as with RUSTICL_ENABLE=llvmpipe LP_CL=1)";
        } else if all.is_empty() {
            message += ": install a driver, such as Debian's pocl-opencl-icd";
        }
        Error::NoDevice(message)
    })
}

/// What a launch needs to know of its device.
#[derive(Clone, Debug)]
pub(crate) struct DeviceFacts {
    pub id: Raw,
    pub local_bytes: u64,
    pub largest_buffer: u64,
    pub largest_group: u64,
    pub largest_extents: Vec<usize>,
    pub is_narrow: bool,
    pub is_little_endian: bool,
    pub quirks: Quirks,
}

impl DeviceFacts {
    pub fn of(id: Raw) -> Result<Self> {
        let device = Device::new(id.0);
        let name = DeviceName::of(&device)?;
        Ok(Self {
            id,
            local_bytes: device.local_mem_size()?,
            largest_buffer: device.max_mem_alloc_size()?,
            largest_group: device.max_work_group_size()? as u64,
            largest_extents: device.max_work_item_sizes()?,
            is_narrow: device.address_bits()? == 32,
            is_little_endian: device.endian_little()?,
            quirks: Quirks {
                lacks_doubles: !device.extensions()?.contains("_fp64"),
                limits_loops: name.device.contains("llvmpipe"),
                mistakes_fences: name.device.contains("llvmpipe"),
                inlines_everything: name.platform == "rusticl",
                runs_groups_serially: name.is_pocl() && device.dev_type()? & CL_DEVICE_TYPE_CPU != 0,
            },
        })
    }
}
