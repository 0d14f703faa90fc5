//! Which launches a verdict speaks of.

use super::*;

/// A kernel that races if a group has more than `limit` work-items, and that requires four.
fn with_required_size(limit: u32, local_size: &[Extent]) -> Result<KernelReport, kernrace_core::report::Error> {
    let text = format!(
        "kernel __attribute__((reqd_work_group_size(4, 1, 1))) void k(local int *s) {{
            s[get_local_id(0) % {limit}] = get_local_id(0);
        }}"
    );
    let mut options = unstated();
    options.assumptions.local_size = local_size.to_vec();
    let program = Program::compile(&[SourceFile::new("k.cl", text)], &CompileOptions::default(), &NoIncludes);
    program.unwrap().check("k", &options)
}

#[test]
fn a_required_size_narrows_the_stated_ones() {
    for stated in [&[][..], &[Extent::Any], &[Extent::Between(2, 64)], &[Extent::OneOf(vec![2, 4, 8])]] {
        assert_eq!(with_required_size(4, stated).unwrap().verdict, Verdict::Verified, "{stated:?}");
        let racy = with_required_size(3, stated).unwrap();
        assert_eq!(racy.findings[0].witness.as_ref().unwrap().local_size, [4], "{stated:?}");
    }
}

#[test]
fn a_stated_size_that_the_kernel_forbids_is_an_error() {
    for (stated, cause) in [
        (&[Extent::Exactly(2)][..], "does not allow 4 in dimension 0"),
        (&[Extent::Exactly(4), Extent::Between(2, 8)], "does not allow 1 in dimension 1"),
    ] {
        let message = with_required_size(3, stated).unwrap_err().message;
        assert!(message.contains(cause) && message.contains("`reqd_work_group_size(4, 1, 1)`"), "{message}");
    }
}
