//! The example in each mode, as the environment sets it.

use std::process::Command;

/// Whether it succeeded, and all that it printed.
fn run(mode: &str, places: &str) -> (bool, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_watched-opencl3"));
    let done = command.env("KERNRACE", mode).env("KERNRACE_DEVICE", "pocl").args(places.split(' ')).output().unwrap();
    (done.status.success(), String::from_utf8([done.stdout, done.stderr].concat()).unwrap())
}

#[test]
fn the_environment_decides_what_a_wrong_launch_does() {
    assert_eq!(run("all", "2 0 3 1"), (true, "[1.5, 3.5, 0.5, 2.5]\n".into()));
    let expectations = [
        ("check", "2 0 2 1", false, "`places[0]` and `places[2]` are equal"),
        ("all,log", "2 0 2 1", true, "data race on `ordered[2]`"),
        ("unproved,panic", "2 0 4 1", false, "panicked"),
        ("off", "2 0 2 1", true, "[1.5, 3.5, "),
        ("everything", "2 0 3 1", false, "KERNRACE holds `everything`"),
    ];
    for (mode, places, succeeds, words) in expectations {
        let (succeeded, text) = run(mode, places);
        assert!(succeeded == succeeds && text.contains(words), "{mode}: {text}");
    }
}
