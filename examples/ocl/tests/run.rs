//! The example with and without its barrier.

use std::process::Command;

#[test]
fn it_sums_and_is_told_of_the_missing_barrier() {
    let run = |argument: &str| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_watched-ocl"));
        command.env("KERNRACE", "all").env("KERNRACE_DEVICE", "pocl").arg(argument).output().unwrap()
    };
    assert_eq!(String::from_utf8_lossy(&run("").stdout), "[2080, 6176, 10272, 14368]\n");
    let complaint = String::from_utf8(run("forgetful").stderr).unwrap();
    assert!(complaint.contains("data race on `partial[") && complaint.contains("<source>:15:"), "{complaint}");
}
