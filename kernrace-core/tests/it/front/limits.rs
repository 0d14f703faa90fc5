//! Input that is too large is refused by name, and input just within the limits needs no large stack.

use super::{compile, first_error, try_compile};

/// Runs `work` on a stack as small as a main thread's can be.
fn on_small_stack(work: impl FnOnce() + Send + 'static) {
    std::thread::Builder::new().stack_size(1 << 20).spawn(work).unwrap().join().unwrap();
}

fn kernel(body: &str) -> String {
    format!("kernel void k(global int *a, int n) {{ {body} }}")
}

fn nest(open: &str, core: &str, close: &str, depth: usize) -> String {
    [&open.repeat(depth), core, &close.repeat(depth)].concat()
}

/// Definitions 1 to `count`, in which `@` is the number and `$` the one before it.
fn chain(first: &str, next: &str, count: usize) -> String {
    let link = |number: usize| next.replace('@', &number.to_string()).replace('$', &(number - 1).to_string());
    first.to_owned() + &(1..=count).map(link).collect::<String>()
}

#[track_caller]
fn refuses(source: &str, limit: &str) {
    let error = first_error(source, &[("self.h", "#include \"self.h\"")]);
    assert!(error.message.contains(limit) && error.site.is_some(), "{error}");
}

#[test]
fn deep_nesting_is_refused() {
    on_small_stack(|| {
        let nests = [
            ("(", "1", ")"),
            ("!", "1", ""),
            ("(int)", "1", ""),
            ("a[", "0", "]"),
            ("n = ", "1", ""),
            ("n ? 1 : ", "1", ""),
        ];
        let more = [
            ("sizeof ", "1", ""),
            ("{", "", "}"),
            ("if (n) ", "", ""),
            ("({", "1", ";})"),
            ("abs(", "1", ")"),
            ("typeof(", "int", ")"),
        ];
        for (open, core, close) in nests.into_iter().chain(more) {
            refuses(&kernel(&format!("{};", nest(open, core, close, 5000))), "nesting limit of 1024");
        }
        refuses(&format!("int {};", nest("(", "x", ")", 5000)), "nesting limit of 1024");
        refuses(&format!("constant int x = {};", nest("{", "1", "}", 5000)), "nesting limit of 1024");
        refuses(&nest("struct {", "int x;", "} x;", 5000), "nesting limit of 1024");
        refuses(&format!("int {}x;", "*".repeat(5000)), "nesting limit of 64");
        refuses(&chain("typedef int T0;", "typedef struct { T$ x; } T@;", 100), "nesting limit of 64");
        refuses(&kernel(&format!("n{};", " + n".repeat(20_000))), "depth limit of 10000");
        refuses(&format!("#if {}\n#endif", nest("(", "1", ")", 5000)), "nesting limit of 200");
        refuses(&format!("#define F(x) x\n{}", nest("F(", "1", ")", 300)), "nesting limit of 200");
        refuses("#include \"self.h\"", "nesting limit of 200");
    });
}

#[test]
fn deep_inlining_is_refused() {
    on_small_stack(|| {
        refuses(&(chain("void f0() {}", "void f@() { f$(); }", 2000) + &kernel("f2000();")), "nesting limit of 128");
        let branches = format!("void f@(int n) {{ {} f$(n); }}", "if (n) ".repeat(100));
        refuses(
            &(chain("void f0(int n) { barrier(0); }", &branches, 20) + &kernel("f20(n);")),
            "nesting limit of 1200",
        );
        let sums = format!("int f@(int n) {{ return f$(n){}; }}", " + n".repeat(5000));
        refuses(&(chain("int f0(int n) { return n; }", &sums, 5) + &kernel("f5(n);")), "depth limit of 16000");
    });
}

#[test]
fn exponential_macros_are_refused() {
    refuses(&(chain("#define A0(x) x x\n", "#define A@(x) A$(A$(x))\n", 6) + "A6(1)"), "limit of 20000000 tokens");
    refuses(
        &(chain("#define C(x) x ## x\n#define A0(x) C(x)\n", "#define A@(x) A$(A$(x))\n", 6) + "A6(a)"),
        "limit of 20000000 tokens",
    );
}

#[test]
fn exponential_calls_are_refused() {
    refuses(
        &(chain("void f0() {}", "void f@() { f$(); f$(); }", 60) + &kernel("f60();")),
        "limit of 4000000 operations",
    );
}

#[test]
fn huge_objects_are_refused() {
    refuses(&format!("int {};", "x".repeat(5000)), "limit of 4096 bytes");
    refuses(&"/* kernrace: allow(data-race) */".repeat(60_000), "limit of 50000 `kernrace:` comments");
    refuses("constant int a[1L << 30][1L << 30];", "limit of 1024 GB");
    refuses(&format!("constant int t[] = {{ [1 << 30] = 1 }}; {}", kernel("*a = t[n];")), "limit of 64 MB");
    refuses("struct S { int a[100000]; }; kernel void k(struct S s) {}", "limit of 65536 scalars");
    let errors = try_compile(&" ".repeat((64 << 20) + 1), &[]).unwrap_err();
    assert_eq!(errors[0].message, "k.cl exceeds the limit of 64 MB for a file");
}

#[test]
fn large_programs_within_the_limits_are_read() {
    on_small_stack(|| {
        let sources = [
            kernel(&format!("*a = {};", nest("(n + ", "1", ")", 1000))),
            kernel(&format!("*a = n{};", " + n".repeat(9000))),
            kernel(&format!("if (n{}) *a = 1;", " && a[n]".repeat(1000))),
            kernel(&format!("{} *a = 0;", "if (a[n]) *a = 1; else ".repeat(1000))),
            kernel(&format!("switch (n) {{ {} }}", chain("", "case @: *a = @; break;", 3000))),
            kernel(&chain("", "if (a[n]) goto l@; *a = @; l@: ;", 2000)),
            kernel("int big[1 << 28] = { 1 }; struct { int a[1 << 20]; } s = {}, t = s; *a = big[n] + t.a[n];"),
            format!("#define F(x) x\n{}", kernel(&format!("*a = {};", nest("F(", "1", ")", 190)))),
            chain("#define M0 1\n", "#define M@ M$\n", 20_000) + &kernel("*a = M20000;"),
            chain("typedef struct {} T0;", "typedef struct { T$ x, y; } T@;", 60)
                + &kernel("T60 s = {}, t = s; *a = 1;"),
        ];
        for source in sources {
            let lowered = compile(&source).lower("k").unwrap();
            assert!(!lowered.body.is_empty());
            assert_eq!(kernrace_core::stack::with_room(|| lowered.validate()), Ok(Ok(())));
        }
    });
}
