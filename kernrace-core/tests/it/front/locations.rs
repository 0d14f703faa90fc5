//! Where things are said to be: through macros, calls and line markers, in files as people save them.

use kernrace_core::ir::Command;
use kernrace_core::{CompileOptions, NoIncludes, Program, SourceFile};

use super::{compile, lower, try_compile};

/// For each store of the kernel `k`: its place, its text and its notes.
fn stores(program: &Program) -> Vec<String> {
    let (kernel, mut stores) = (lower(program, "k"), Vec::new());
    Command::walk(&kernel.body, &mut |command| {
        if let Command::Store { site, .. } = command {
            let (located, text) = (program.site(&kernel, *site), program.snippet(kernel.sites[*site].span));
            let notes: String =
                located.notes.iter().map(|note| format!("; {} at {}", note.message, note.location)).collect();
            stores.push(format!("{}-{} {text}{notes}", located.location, located.location.end_column));
        }
    });
    stores
}

#[test]
fn sites_go_through_macros_and_calls() {
    let header = "#define AT(i) a[i]\n#define CLEAR(i) AT(i) = 0\nvoid put(global int *p) { *p = 1; }\n";
    let source = "#include \"h.h\"
#define SAME(x) x
#define N 4
#define PUT put(a)
kernel void k(global int *a) {
a[N] = 0;
AT(1) = 0;
CLEAR(2);
SAME(a[3] = 0);
SAME(SAME(AT(4)) = 0);
SAME(a)[5] = 0;
PUT;
}";
    assert_eq!(
        stores(&try_compile(source, &[("h.h", header)]).unwrap()),
        [
            "k.cl:6:1-5 a[N]",
            "k.cl:7:1-6 AT(1); in the macro `AT`, defined here at h.h:1:9",
            "k.cl:8:1-9 CLEAR(2); in the macro `AT`, defined here at h.h:1:9; in the macro `CLEAR`, defined here at h.h:2:9",
            "k.cl:9:6-10 a[3]",
            "k.cl:10:11-16 AT(4); in the macro `AT`, defined here at h.h:1:9",
            "k.cl:11:1-11 SAME(a)[5]",
            "h.h:3:27-29 *p; in `put`, called here at k.cl:12:1; in the macro `PUT`, defined here at k.cl:4:9",
        ]
    );
}

#[test]
fn line_markers_rename_and_renumber() {
    let source = "kernel void k(global int *a) {\n#line 40\n a[0] = 0;\n# 7 \"dir\\\\x.rs\" 2\n\n a[1] = 0; // kernrace: allow(data-race) why\n#line 90\n a[2] = 0; }";
    let program = compile(source);
    assert_eq!(stores(&program), ["k.cl:40:2-6 a[0]", "dir\\x.rs:8:2-6 a[1]", "dir\\x.rs:90:2-6 a[2]"]);
    let comment = &program.allow_comments()[0];
    assert_eq!((comment.location.to_string().as_str(), comment.target_line), ("dir\\x.rs:8:12", 8));
}

#[test]
fn files_as_people_save_them_read_alike() {
    let clean = "#define I(x) \\\n  (x)\nkernel void k(global int *a) { /* ? */ a[I(0)] = 0; // ?\n a\\\n[1] = 0; a[2] = 0;\n}\n";
    let places = |source: &str| {
        let program = compile(source);
        (
            stores(&program).iter().map(|store| store.split(' ').next().unwrap().to_owned()).collect::<Vec<_>>(),
            lower(&program, "k").to_string(),
        )
    };
    let expected = places(clean);
    assert_eq!(expected.0, ["k.cl:3:40-47", "k.cl:4:2-4", "k.cl:5:10-14"]);
    let variants = [
        format!("\u{feff}{clean}"),
        clean.replace('\n', "\r\n"),
        clean.replace('\n', "\r"),
        clean.replace("\\\n", "\\ \t\n"),
        clean.replace(' ', "\t"),
        clean.replace(' ', "\u{a0}"),
        clean.replace('?', "\u{fffd}"),
        clean.replace('?', "中"),
        clean.replace('?', "\0"),
        clean.trim_end().to_owned(),
        format!("{clean}// no final newline \\"),
        format!("{clean}\u{1a}"),
    ];
    for variant in variants {
        assert_eq!(places(&variant), expected, "{variant:?}");
    }
    assert_eq!(stores(&compile("\u{feff}kernel void k(global int *é) { *é = 0; }")), ["k.cl:1:32-34 *é"]);
}

#[test]
fn includes_are_found_as_people_write_them() {
    let headers = [("dir/one.h", "#pragma once\nconstant int one = 1;"), ("two.h", "#define TWO 2")];
    let source =
        "#include \"dir\\one.h\"\n#include <dir/one.h>\n#define NAME <two.h>\n#include NAME\n#include <kernrace.h>
#if __has_include(\"none.h\") || !__has_include(<two.h>)\n#error\n#endif\nkernel void k() { __assert(one == TWO); }";
    assert_eq!(lower(&try_compile(source, &headers).unwrap(), "k").to_string(), "kernel k\n  assert false\n");
}

#[test]
fn files_and_defines_make_one_program() {
    let files = [
        SourceFile::new("prelude.cl", "typedef T Cell; // no newline"),
        SourceFile::new("k.cl", "kernel void k(global Cell *a) { AT(1) = 0; }"),
    ];
    let mut options = CompileOptions::default();
    options.defines = vec![("T".into(), "int".into()), ("AT(i)".into(), "a[i]".into())];
    assert_eq!(stores(&Program::compile(&files, &options, &NoIncludes).unwrap()), ["k.cl:1:33-38 AT(1)"]);
    options.defines.push(("1".into(), "2".into()));
    let errors = Program::compile(&files, &options, &NoIncludes).unwrap_err();
    assert_eq!(errors[0].to_string(), "in the definition of `1`: expected the name of a macro");
}

#[test]
fn allow_comments_find_their_lines() {
    let program = compile(
        "// kernrace: allow(data-race, out-of-bounds)  both are meant
// another comment

constant int a = 1; /* kernrace: allow(assertion) */
#if 0
// kernrace: allow(skipped)
#endif
constant char s[] = \"// kernrace: allow(text)\"; // kernrace: allow everything
// kernrace: finds races",
    );
    let comments: Vec<String> = program
        .allow_comments()
        .iter()
        .map(|it| format!("{} {} {:?} {}", it.location, it.target_line, it.codes, it.reason))
        .collect();
    assert_eq!(
        comments,
        [
            "k.cl:1:1 4 [\"data-race\", \"out-of-bounds\"] both are meant",
            "k.cl:4:21 4 [\"assertion\"] ",
            "k.cl:8:49 8 [] everything",
        ]
    );
}

#[test]
fn the_standalone_source_has_no_macro_or_annotation() {
    let program = compile(
        "#pragma OPENCL EXTENSION cl_khr_fp64 : enable
#define N 4
#define MINUS -
#define unroll wrong
__axiom(N > 0);
kernel void k(global int *a, int n) {
    __requires(__implies(n, n > N));
    #pragma unroll N
    for (int i = 0; __invariant(__no_read(a)), i < N; i++) a[i] = __ite(n, -MINUS n, __add_noovfl_int(n, 1));
    barrier(CLK_GLOBAL_MEM_FENCE);
}",
    );
    let text = program.standalone_source();
    insta::assert_snapshot!(text);
    assert_eq!(
        lower(&compile(&text), "k").to_string(),
        lower(&program, "k").to_string().replace("  assume ((n == 0) | (4 < n))\n", "")
    );
}
