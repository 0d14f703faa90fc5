//! Which launches a verdict speaks of.

use super::*;

/// A kernel that races if a group has more than `limit` work-items, and that requires four.
fn with_required_size(limit: u32, local_size: &[Extent]) -> KernelReport {
    let text = format!(
        "kernel __attribute__((reqd_work_group_size(4, 1, 1))) void k(local int *s) {{
            s[get_local_id(0) % {limit}] = get_local_id(0);
        }}"
    );
    let mut options = unstated();
    options.assumptions.local_size = local_size.to_vec();
    let program = Program::compile(&[SourceFile::new("k.cl", text)], &CompileOptions::default(), &NoIncludes);
    program.unwrap().check("k", &options).unwrap()
}

#[test]
fn a_required_size_narrows_the_stated_ones() {
    for stated in [&[][..], &[Extent::Any], &[Extent::Between(2, 64)], &[Extent::OneOf(vec![2, 4, 8])]] {
        assert_eq!(with_required_size(4, stated).verdict, Verdict::Verified, "{stated:?}");
        let racy = with_required_size(3, stated);
        assert_eq!(racy.findings[0].witness.as_ref().unwrap().local_size, [4], "{stated:?}");
        assert_eq!(racy.warnings, [""; 0]);
    }
}

#[test]
fn a_stated_size_that_excludes_the_required_one_counts_and_is_warned_of() {
    for (stated, verdict) in [(2, Verdict::Verified), (8, Verdict::Defect)] {
        let report = with_required_size(3, &[Extent::Exactly(stated)]);
        assert_eq!(report.verdict, verdict);
        assert!(report.warnings[0].contains("`reqd_work_group_size(4, 1, 1)`"), "{report:?}");
    }
}
