//! Oclgrind's simulator format.

use std::process::Command;

use kernrace_core::ir::{Scalar, Space};
use kernrace_runtime::sim::{Data, Dump, Signature, Simulation, SyntaxError};
use kernrace_runtime::{Mode, Settings};

use crate::support::prepare;

type Launch = ([usize; 3], [usize; 3], Vec<Data>);

/// The sizes and arguments of a launch of `k(global int *data, local float *near, uchar n)`.
fn read(text: &str) -> Result<Launch, SyntaxError> {
    let parameters =
        [("data", Space::Global, Scalar::I32), ("near", Space::Local, Scalar::F32), ("n", Space::Private, Scalar::U8)];
    let parameters = parameters.map(|(name, space, scalar)| Signature {
        name: name.into(),
        space: Some(space),
        scalar: Some(scalar),
    });
    let simulation = Simulation::parse(text)?;
    assert_eq!((simulation.program().to_lowercase().ends_with("k.cl"), simulation.kernel()), (true, "k"));
    Ok((simulation.global_size, simulation.local_size, simulation.data(&parameters, 1 << 20)?))
}

#[test]
fn a_file_reads_the_same_however_it_is_typed() {
    let clean = read("k.cl\nk\n16 4 1\n8 2 1\n<size=12 int>\n-1 0 1\n<size=64>\n<size=1>\n255\n").unwrap();
    assert_eq!(
        (clean.0, clean.1, &clean.2[1..]),
        ([16, 4, 1], [8, 2, 1], &[Data::Local(64), Data::Value(vec![255])][..])
    );
    for text in [
        "\u{FEFF}# é\r\nk.cl # the program\r\nk\r\n\r\n16\t4 1\r\n8 2 1\r\n<size=12 range=-1:1:1>\r\n<size=64>\r\n<size=1 fill=255>",
        "k.cl k 16 4 1 8 2 1 <size=12 hex> ffffffff 0x0 1 < size=64 float ><size=1 char>-1",
        "my kernels/é K.CL\nk\n16x4\n8X2\n<size=12> -1, 0,\n+1 <size=64> <size=1> 0xff",
        "\"a b\\k.cl\"\nk\n[16, 4]\n8, 2, 1\n<size=12 uint> -1 0 1 <size=64> <size=1> 255",
    ] {
        assert_eq!(read(text), Ok(clean.clone()), "{text}");
    }
    assert_eq!(read("k.cl\nk\n16\n8\n<null> <size=4> <size=1> 0").unwrap().2[0], Data::Null);
}

#[test]
fn an_error_has_its_place_and_its_cause() {
    let head = "k.cl\nk\n16 1 1\n8 1 1\n";
    let rest = "\n<size=4> <size=1> 0";
    let cases = [
        (String::new(), "1:1 the program's file is missing"),
        ("k.cl\n<size=4>".into(), "2:1 the kernel's name is missing"),
        ("k.cl\nk\n16 1 1 8".into(), "3:1 the global and the local size must follow"),
        ("k.cl\nk\n16 0 1\n8 1 1".into(), "3:4 `0` is not a size"),
        ("k.cl\nk\n16\n5".into(), "4:1 the local size 5 does not divide the global size 16"),
        ("k.cl\nk\n9999999x9999999\n1".into(), "3:1 the launch is larger than the limit"),
        (head.into(), "2:1 `k(data, near, n)` takes 3 arguments, but the file has 0"),
        (format!("{head}é<size=4"), "5:2 this `<` has no `>`"),
        (format!("{head}<size=4 fil=0>"), "5:9 `fil=0` is neither a type nor"),
        (format!("{head}<size=4 fill=0 noinit>"), "5:16 `noinit` repeats or contradicts"),
        (format!("{head}<int>"), "5:1 an argument needs a `size`"),
        (format!("{head}<size=6 fill=0>{rest}"), "5:1 6 bytes are no whole number of `int`"),
        (format!("{head}<size=8> 1{rest}"), "5:1 `data` needs 2 values, but 1 follow"),
        (format!("{head}<size=4> 1 2{rest}"), "5:12 `data` has room for 1 values"),
        (format!("{head}<size=4> 2147483648{rest}"), "5:10 `2147483648` is not a value of type `int`"),
        (format!("{head}<size=8 range=0:1:2>{rest}"), "5:15 this range does not make the 2 values"),
        (format!("{head}<size=99999999999 fill=0>{rest}"), "5:1 `data` is larger than the device's limit"),
        (
            format!("{head}<null> <size=4 dump> <size=1> 0"),
            "5:8 `dump`, `noinit`, `null`, `ro` and `wo` are for buffers",
        ),
    ];
    for (text, expected) in cases {
        let error = read(&text).unwrap_err();
        let found = format!("{}:{} {}", error.line, error.columns.start, error.message);
        assert!(found.starts_with(expected), "{text:?} gives {found}");
    }
}

#[test]
fn dumps_are_those_of_oclgrind() {
    let source =
        "kernel void k(global float *f, global double *d, global char *c, global ulong *l, constant ushort *s) {
            f[0] /= 3; d[1] *= 1e100; c[0] -= 9; l[0] += s[1];
        }";
    let description = "k.cl\nk\n1 1 1\n1 1 1
        <size=28 dump> 1 100000 1234567 0.0001 0.00001234 -0 999999.5
        <size=24 range=0.5:0.25:1 dump>
        <size=2 dump fill=3>
        <size=8 dump hex> ffffffff0
        <size=4 dump hex range=a:1:b>\n";
    let folder = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("dumps");
    std::fs::create_dir_all(&folder).unwrap();
    std::fs::write(folder.join("k.cl"), source).and(std::fs::write(folder.join("k.sim"), description)).unwrap();
    let expected =
        Command::new("oclgrind-kernel").arg("k.sim").current_dir(folder).output().expect("Oclgrind is missing");

    let prepared = prepare("pocl", source, description, "", Settings::new().mode(Mode::All));
    prepared.launch().unwrap();
    assert_eq!(
        prepared.dumps().unwrap().iter().map(Dump::text).collect::<String>(),
        String::from_utf8_lossy(&expected.stdout)
    );
}
