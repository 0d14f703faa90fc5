//! Any text is refused with a located error, or gives kernels that keep the IR's rules.
#![no_main]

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
