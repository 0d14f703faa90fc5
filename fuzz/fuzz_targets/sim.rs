//! The reader of `.sim` files neither panics nor hangs, and gives each argument the size that it states.
#![no_main]

use kernrace_core::ir::{Scalar, Space};
use kernrace_runtime::sim::{Data, Signature, Simulation};

const LIMIT: u64 = 1 << 12;
const SPACES: [Option<Space>; 5] =
    [Some(Space::Global), Some(Space::Private), Some(Space::Local), Some(Space::Constant), None];
const SCALARS: [Option<Scalar>; 7] = [
    Some(Scalar::I32),
    Some(Scalar::F32),
    Some(Scalar::U8),
    Some(Scalar::I64),
    Some(Scalar::F64),
    Some(Scalar::F16),
    None,
];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = String::from_utf8_lossy(bytes);
    let Ok(simulation) = Simulation::parse(&text) else { return };
    // The kernel is not part of the input, so the input's length picks its parameters.
    let parameter = |index: usize| Signature {
        name: "p".into(),
        space: SPACES[(bytes.len() + index) / 7 % SPACES.len()],
        scalar: SCALARS[(bytes.len() + index) % SCALARS.len()],
    };
    let parameters: Vec<_> = (0..simulation.argument_count()).map(parameter).collect();
    for data in simulation.data(&parameters, LIMIT).unwrap_or_default() {
        if let Data::Buffer { bytes, dump, .. } = data {
            assert!((1..=LIMIT).contains(&(bytes.len() as u64)));
            if let Some(mut dump) = dump {
                dump.bytes = bytes;
                assert!(dump.text().lines().count() > 2);
            }
        }
    }
});
