//! The shape of the IR, which the prover depends on.

use kernrace_core::{CompileOptions, NoIncludes, Program, SourceFile};

use super::{compile, lower};

fn listing(source: &str) -> String {
    let program = compile(source);
    program.kernel_names().iter().map(|name| format!("{}\n", lower(&program, name))).collect()
}

#[test]
fn control_flow() {
    insta::assert_snapshot!(listing(include_str!("inputs/control_flow.cl")));
}

#[test]
fn memory() {
    insta::assert_snapshot!(listing(include_str!("inputs/memory.cl")));
}

#[test]
fn annotations_and_what_is_not_modelled() {
    insta::assert_snapshot!(listing(include_str!("inputs/annotations.cl")));
}

#[test]
fn dimensions_are_those_that_are_queried() {
    let dimensions =
        |body: &str| lower(&compile(&format!("kernel void k(int n) {{ {body}; }}")), "k").queried_dimensions;
    let bodies = [
        "",
        "get_local_size(1)",
        "get_group_id(n)",
        "get_global_id(3)",
        "get_local_linear_id()",
        "__invariant(get_local_id(2))",
    ];
    assert_eq!(bodies.map(dimensions), [1, 2, 3, 1, 1, 1]);
}

#[test]
fn a_const_table_at_program_scope_is_global_since_2_0() {
    let text =
        listing("// 2.0\nconst char t[] = { 1, 2 }; int at(const char *p) { return *p; } kernel void k() { at(t); }");
    assert!(text.contains("constant t: 2 bytes = [1, 2]"), "{text}");
}

#[test]
fn a_narrow_size_t_has_32_bits() {
    let mut options = CompileOptions::default();
    options.narrow_size_t = true;
    let file =
        SourceFile::new("k.cl", "kernel void k(global size_t *a) { a[get_global_id(0) - 1] = sizeof(ptrdiff_t); }");
    let kernel = lower(&Program::compile(&[file], &options, &NoIncludes).unwrap(), "k").to_string();
    assert!(kernel.ends_with("store u32 &a[i64(i32((u32(GlobalId(0)) - 1))) * 4] = 4\n"), "{kernel}");
}

#[test]
fn programs_can_be_shared_between_threads() {
    let program = compile("kernel void first() {} void helper() {} kernel void declared(); kernel void second() {}");
    assert_eq!(std::thread::scope(|scope| scope.spawn(|| program.kernel_names()).join().unwrap()), ["first", "second"]);
}
