//! Any text is refused with a located error, or gives kernels that keep the IR's rules.
#![no_main]

use std::ops::Range;

use kernrace_core::{CompileOptions, NoIncludes, Program, SourceFile, Standard};

fn read(text: &str) {
    let (source, requirement) = text.split_once("@@").unwrap_or((text, "1"));
    let mut options = CompileOptions::default();
    options.standard = if text.len() % 2 == 0 { Standard::Cl12 } else { Standard::Cl20 };
    options.narrow_size_t = text.len() % 5 == 0;
    let program = match Program::compile(&[SourceFile::new("main.cl", source)], &options, &NoIncludes) {
        Ok(program) => program,
        Err(errors) => return assert!(errors.iter().all(|error| error.site.is_some()), "{errors:?}"),
    };
    program.standalone_source();
    for name in program.kernel_names() {
        match program.lower(name) {
            Ok(mut kernel) => {
                let _ = program.require(&mut kernel, requirement);
                assert_eq!(kernel.validate(), Ok(()), "{kernel}");
                kernel
                    .sites
                    .iter()
                    .take(50)
                    .for_each(|(site, _)| assert_ne!(program.site(&kernel, site).location.column, 0));
            }
            Err(error) => assert!(error.site.is_some(), "{error}"),
        }
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| read(&String::from_utf8_lossy(bytes)));

/// The words, the operands with their brackets, or the statements of `text`.
fn pieces(text: &[u8], kind: u32) -> Vec<Range<usize>> {
    let is_word = |at: usize| text.get(at).is_some_and(|byte| byte.is_ascii_alphanumeric() || *byte == b'_');
    let end_of = |start: usize, stops: &[u8]| {
        let mut depth = 0;
        (start..text.len()).find(|at| {
            let is_end = depth == 0 && stops.contains(&text[*at]);
            depth += i32::from(b"([{".contains(&text[*at])) - i32::from(b")]}".contains(&text[*at]));
            is_end
        })
    };
    let piece = |start: usize| match kind {
        0 | 1 if !is_word(start) || is_word(start - 1) => None,
        0 => Some(start..(start..).find(|at| !is_word(*at))?),
        1 => Some(start..end_of(start, b" ,;)]}")?),
        _ if b";{}".contains(&text[start - 1]) => Some(start..end_of(start, b";}")? + 1),
        _ => None,
    };
    (1..text.len()).filter_map(piece).collect()
}

// Changing bytes seldom leaves a program that gets as far as the lowering, but moving pieces does.
libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, most: usize, seed: u32| {
    let (kind, seed) = (seed % 4, seed as usize / 4);
    let all = if kind == 3 { Vec::new() } else { pieces(&data[..size], kind) };
    if all.is_empty() {
        return libfuzzer_sys::fuzzer_mutate(data, size, most);
    }
    let (source, target) = (all[seed % all.len()].clone(), all[seed / all.len() % all.len()].clone());
    let rest = if kind == 2 && seed % 3 == 0 { target.start } else { target.end };
    let mutated = [&data[..target.start], &data[source], &data[rest..size]].concat();
    let length = mutated.len().min(most);
    data[..length].copy_from_slice(&mutated[..length]);
    length
});
