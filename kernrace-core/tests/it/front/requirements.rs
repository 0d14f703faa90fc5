//! What the user requires of launches and arguments.

use super::{compile, lower};

const SOURCE: &str = "#define TILE 16
    #define FITS(x) x <= 4 * TILE
    enum { ROWS = 3 };
    constant int limit = 100;
    typedef struct { int2 size; uint steps[100]; bool flag; } Grid;
    int helper(int x) { return x; }
    kernel void k(global int *index, global float *data, int size, uint n, Grid grid, float scale) {}";

#[test]
fn requirements_are_split_and_lowered() {
    let program = compile(SOURCE);
    let mut kernel = lower(&program, "k");
    let requirements = [
        " size >= get_global_size(1) ",
        "n % TILE == 0 && (FITS(n) || grid.flag) && size(data) > limit * ROWS",
        "pow2(get_local_size(0)) && pow2(size)",
        "distinct(index) && all(index, -1, n - 1)",
        "grid.size.y == grid.steps[99] && all(grid.size > 0)",
        "abs(size - 1) < sizeof(Grid) && scale > 0",
    ];
    requirements.into_iter().for_each(|text| program.require(&mut kernel, text).unwrap());
    assert_eq!((kernel.validate(), kernel.queried_dimensions), (Ok(()), 1));
    insta::assert_snapshot!(kernel.to_string());
}

#[test]
fn unusable_requirements_say_why() {
    let program = compile(SOURCE);
    let mut kernel = lower(&program, "k");
    let requirements = "; n >; n 1; width > 0; n = 4; index[0] > 0; index != 0; get_global_id(0) < n; helper(n); size(n) > 0; \
        size(index + 1) > 0; distinct(data); all(index, 1); !distinct(index); pow2(scale); n > 0 && FITS(";
    let explain = |text: &str| {
        let error = program.require(&mut kernel, text.trim()).unwrap_err();
        format!("{error}{}\n", error.help.as_ref().map(|help| format!(" ({help})")).unwrap_or_default())
    };
    insta::assert_snapshot!(requirements.split(';').map(explain).collect::<String>());
    assert!(kernel.requirements.is_empty());
}
