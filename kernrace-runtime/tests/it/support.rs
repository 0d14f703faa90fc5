//! Launches a kernel that is given as text, with its arguments in the simulator format.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use kernrace_runtime::sim::{Device, Options, Prepared, Simulation};
use kernrace_runtime::{Certainty, LaunchReport, Level, Mode, Outcome, Settings, choose_device};

pub const DRIVERS: [&str; 2] = ["pocl", "rusticl"];

pub fn device(driver: &str) -> Device {
    // Drivers are not safe against being started by two threads at once.
    static STARTED: OnceLock<()> = OnceLock::new();
    STARTED.get_or_init(|| drop(kernrace_runtime::devices()));
    choose_device(Some(driver)).unwrap_or_else(|error| panic!("{error}\n`cargo xtask test` installs the drivers"))
}

pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

pub fn read(path: &Path) -> std::io::Result<String> {
    std::fs::read_to_string(path)
}

pub fn all() -> Settings {
    Settings::new().mode(Mode::All)
}

/// `description` is a whole `.sim` file.
pub fn prepare(driver: &str, source: &str, description: &str, options: &str, settings: Settings) -> Prepared {
    let options = Options { device: device(driver), source, build_options: options, settings, reader: read };
    Simulation::parse(description).unwrap().prepare(options).unwrap()
}

/// What a launch showed, and what its buffers held afterwards.
pub struct Done {
    pub report: LaunchReport,
    pub buffers: Vec<Vec<u8>>,
}

pub fn finish(prepared: &Prepared) -> Done {
    let report = prepared.launch().unwrap().0;
    Done {
        report,
        buffers: (0..prepared.data().len()).filter_map(|position| prepared.read(position).unwrap()).collect(),
    }
}

/// Launches the kernel `k`. `launch` is the global size, `/`, the local size and the arguments.
pub fn launch(driver: &str, source: &str, launch: &str, settings: Settings) -> Done {
    finish(&prepare(driver, source, &format!("k.cl\nk\n{}", launch.replacen('/', "\n", 1)), "", settings))
}

/// Each finding that is not accepted as its code and lines, such as `data-race 3 5`, then each gap.
pub fn summary(report: &LaunchReport) -> String {
    let findings = report.findings.iter().filter(|finding| finding.level != Level::Allow).map(|finding| {
        let mut lines: Vec<_> = finding.sites.iter().map(|site| site.location.line).collect();
        lines.sort_unstable();
        let doubt = if finding.certainty == Certainty::Possible { "possible " } else { "" };
        lines.iter().fold(format!("{doubt}{}", finding.code.name()), |text, line| format!("{text} {line}"))
    });
    let mut all: Vec<_> = findings.chain(report.gaps.iter().map(|gap| format!("gap: {}", gap.message))).collect();
    all.dedup();
    all.join("; ")
}

/// Both drivers must show `expected`, perhaps among more, and no bug in the analyzer.
#[track_caller]
pub fn shows(source: &str, sizes_and_arguments: &str, expected: &str) {
    for driver in DRIVERS {
        let report = launch(driver, source, sizes_and_arguments, all()).report;
        assert!(summary(&report).split("; ").any(|found| found.starts_with(expected)), "on {driver}: {report}");
        assert_eq!((&report.contradiction, &report.gaps[..]), (&None, &[][..]), "on {driver}");
    }
}

/// Both drivers must find nothing, and compute what the plain kernel does.
#[track_caller]
pub fn is_clean(source: &str, sizes_and_arguments: &str) {
    for driver in DRIVERS {
        let watched = launch(driver, source, sizes_and_arguments, all());
        assert_eq!(
            (watched.report.outcome, watched.report.instrumented),
            (Outcome::Clean, true),
            "on {driver}: {}",
            watched.report
        );
        let plain = launch(driver, source, sizes_and_arguments, Settings::new().mode(Mode::Off));
        assert!(watched.buffers == plain.buffers, "on {driver}:\n{:?}\n{:?}", watched.buffers, plain.buffers);
    }
}

pub fn words(bytes: &[u8]) -> Vec<u32> {
    bytes.as_chunks().0.iter().map(|word| u32::from_le_bytes(*word)).collect()
}
