//! Clang as the oracle: the same tokens, sizes, offsets and results.

use std::fmt::Write;
use std::process::Command;

use super::programs::Generator;
use super::{compile, lower, run};

const INPUTS: [[u64; 4]; 3] =
    [[0, 1, 2, 3], [u64::MAX, 0x8000_0000, 0x7fff_ff80, 255], [0x1234_5678_9abc_def0, 77, !5, 1 << 63]];

const OPENCL: [&str; 6] = ["-x", "cl", "-cl-std=CL1.2", "-w", "-Xclang", "-cl-ext=+all"];

#[track_caller]
fn output(command: &mut Command) -> String {
    let output = command.output().expect("these tests need clang, which `cargo xtask test` installs");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// Checks that each body leaves the same words in `global ulong *out` as it does when compiled.
fn compare(declarations: &str, bodies: &[String], words: usize) {
    let define = |qualifier: &str| {
        let function = |(number, body)| format!("{qualifier} void f{number}(global ulong *out) {{\n{body}\n}}\n");
        format!(
            "#pragma OPENCL EXTENSION cl_khr_fp16 : enable\n{declarations}\n{}",
            bodies.iter().enumerate().map(function).collect::<String>()
        )
    };
    let mut main = "#include <stdio.h>\nint main(void) {\n".to_owned();
    for (number, [a, b, c, d]) in (0..bodies.len()).flat_map(|number| INPUTS.map(|input| (number, input))) {
        writeln!(
            main,
            "{{ unsigned long long out[{words}] = {{ {a}u, {b}u, {c}u, {d}u }}; void f{number}(void *); f{number}(out);"
        )
        .unwrap();
        writeln!(main, "for (int i = 0; i < {words}; i++) printf(\"%llu \", out[i]); puts(\"\"); }}").unwrap();
    }
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("bodies.cl"), define("")).unwrap();
    std::fs::write(folder.path().join("main.c"), main + "}").unwrap();
    output(Command::new("clang").current_dir(&folder).args(OPENCL).args(["-O0", "-fPIC", "-c", "bodies.cl"]));
    output(Command::new("clang").current_dir(&folder).args(["main.c", "bodies.o", "-o", "bodies"]));
    let printed = output(&mut Command::new(folder.path().join("bodies")));

    let (program, mut lines) = (compile(&define("kernel")), printed.lines());
    for (number, body) in bodies.iter().enumerate() {
        let kernel = lower(&program, &format!("f{number}"));
        for mut input in INPUTS.map(Vec::from) {
            input.resize(words, 0);
            let expected: Vec<u64> =
                lines.next().unwrap().split_whitespace().map(|word| word.parse().unwrap()).collect();
            assert_eq!(run(&kernel, &input), expected, "{body}\n{kernel}");
        }
    }
}

/// `KERNRACE_ORACLE_PROGRAMS` asks for more of them.
fn generated(body: fn(&mut Generator) -> String) -> Vec<String> {
    let count = std::env::var("KERNRACE_ORACLE_PROGRAMS").map_or(150, |count| count.parse().unwrap());
    (0..count).map(|seed| body(&mut Generator::new(seed))).collect()
}

#[test]
fn jumps_take_the_same_way() {
    compare("", &generated(Generator::jumping_body), 4);
}

#[test]
fn integers_have_the_same_values() {
    compare("", &generated(Generator::computing_body), 4);
}

#[test]
fn records_have_the_same_layout() {
    let measure = |record| {
        let offsets = [1, 2].map(|field| format!("__builtin_offsetof(T{record}, f{field})"));
        format!(
            "out[0] = sizeof(T{record}); out[1] = _Alignof(T{record}); out[2] = {}; out[3] = {};",
            offsets[0], offsets[1]
        )
    };
    compare(&Generator::new(1).records(200), &(0..200).map(measure).collect::<Vec<_>>(), 4);
}

#[test]
fn the_corners_of_the_language_agree() {
    let (declarations, bodies) = include_str!("inputs/corners.cl").split_once("// ----").unwrap();
    compare(declarations, &bodies.split("// ----").map(str::to_owned).collect::<Vec<_>>(), 12);
}

/// Names, numbers, quoted text, and single other characters.
fn words(text: &str) -> Vec<String> {
    let (mut words, mut rest) = (Vec::new(), text.trim_start());
    while let Some(first) = rest.chars().next() {
        let is_word = |character: char| character.is_alphanumeric() || character == '_';
        let mut is_escaped = true;
        let closes = |character: char| {
            !std::mem::replace(&mut is_escaped, false)
                && (character == first || {
                    is_escaped = character == '\\';
                    false
                })
        };
        let length = match first {
            '"' | '\'' => rest.find(closes).unwrap() + 1,
            _ if is_word(first) => rest.find(|character| !is_word(character)).unwrap_or(rest.len()),
            _ => first.len_utf8(),
        };
        words.push(rest[..length].to_owned());
        rest = rest[length..].trim_start();
    }
    words
}

#[test]
fn macros_give_the_same_tokens() {
    // The parser skips the operand of an unknown attribute.
    let source = format!("void f() __attribute__((any(\n{}\n)));", include_str!("inputs/macros.h"));
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("k.cl"), &source).unwrap();
    let expected = output(Command::new("clang").current_dir(&folder).args(OPENCL).args(["-E", "-P", "k.cl"]));
    let expected = &expected[expected.find("void f()").unwrap()..];
    assert_eq!(words(&compile(&source).standalone_source()).join(" "), words(expected).join(" "));
}

#[test]
fn the_header_makes_annotations_vanish_for_a_driver() {
    let header = include_str!("../../../include/kernrace.h");
    let body = "__requires(1); __assume(1); __assert(out[0] == out[0]); \
        for (int i = 0; __invariant(__no_read(out)), i < 3; i++) out[i] = __ite(out[i], __implies(i, out[3] > 9), 5);";
    compare(header, &[body.to_owned()], 4);
}
