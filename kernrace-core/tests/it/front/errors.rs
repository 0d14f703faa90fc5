//! What the user is told about source that cannot be read.

use std::fmt::Write;

use super::{first_error, lower, try_compile};

/// One line for each source, and one for its first error.
fn listing(sources: &str, wrap: fn(&str) -> String) -> String {
    let mut text = String::new();
    for source in sources.lines().map(str::trim).filter(|source| !source.is_empty()) {
        let error = first_error(&wrap(&source.replace("\\n", "\n")), &[]);
        assert!(error.site.is_some(), "{error}");
        writeln!(
            text,
            "{source}\n    {error}{}",
            error.help.as_ref().map(|help| format!(" ({help})")).unwrap_or_default()
        )
        .unwrap();
    }
    text
}

#[test]
fn preprocessor_errors() {
    let sources = r#"
        #include "missing.h"
        #include missing
        #if 1
        #else
        #if 1\n#else\n#elif 1\n#endif
        #if 1 +\n#endif
        #if 1 / 0\n#endif
        #if VERSION(1)\n#endif
        #error no TILE given
        #defin A
        #define 3
        #define F(a, a)
        #define F(a) ## a
        #define F(a, b)\nF(1)
        #define F(a)\nF(1
        #line x
        int a; /* open
    "#;
    insta::assert_snapshot!(listing(sources, str::to_owned));
}

#[test]
fn declaration_errors() {
    let sources = "
        flaot f() {}
        kernel void k(global REAL *a) {}
        kernel void k(int *a) {}
        kernel int k() {}
        void f() {} void f() {}
        void f(int); void f(float);
        void (*f)(void);
        struct S { int a : 3; };
        struct S { struct S inner; };
        struct S { int a, a; };
        local int shared;
        constant int a[-1];
        constant int a[2] = { [2] = 1 };
        kernel void k(global constant int *p) {}
        constant int a[] = { get_global_id(0) }; kernel void k(global int *p) { *p = a[0]; }
        _Static_assert(sizeof(int3) == 12, \"packed\");
        int f(int n) { return n ? g(n) : 0; }
        int g(int); int f(int n) { return g(n); } int g(int n) { return f(n); } kernel void k() { f(1); }
        kernel void k() { if (1) {
    ";
    insta::assert_snapshot!(listing(sources, str::to_owned));
}

#[test]
fn statement_errors() {
    let sources = r#"
        a[0] = TILE;
        a[0] = 1\na[1] = 2;
        a[0] = 09;
        a[0] = 99999999999999999999;
        a[0] = 1 @ 2;
        printf("open);
        int n; int n;
        int b[a[0]];
        local int b = 1;
        int *p = a;
        local int *p = (local int *)a;
        int4 i = v;
        v = (float4)(1, 2, 3);
        v.xx = 1;
        v.q = 1;
        a.x = 1;
        &v.x;
        v % 2;
        if (v) {}
        const int c = 1; c++;
        1 = 2;
        barrier();
        dot(v, v.xy);
        atomic_add(&v, 1);
        as_int(v);
        write_imagef(image, (int2)(0), v);
        int min; min(1, 2);
        break;
        goto end;
        goto in; ({ in: ; });
        switch (1) { case 1: case 0 ... 2: ; }
        a[0] = __other_int(1);
    "#;
    insta::assert_snapshot!(listing(sources, |body| format!(
        "kernel void k(global int *a, float4 v, image2d_t image) {{\n{body}\n}}"
    )));
}

#[test]
fn each_function_reports_its_first_error() {
    let errors =
        try_compile("void f() { a; b; }\nvoid g() { { int x = ; } }\nvoid h() { f(); g(); x; }", &[]).unwrap_err();
    let lines: Vec<u32> = errors.iter().map(|error| error.site.as_ref().unwrap().location.line).collect();
    assert_eq!(lines, [1, 2, 3]);
}

#[test]
fn recursion_stops_only_the_kernels_that_reach_it() {
    let program = try_compile(
        "int f(int n) { return f(n); } kernel void bad() { f(1); } kernel void good() { sizeof f(1); }",
        &[],
    )
    .unwrap();
    assert!(program.lower("bad").unwrap_err().message.contains("recursive"));
    assert!(lower(&program, "good").body.is_empty());
}
