//! Seeded random programs without undefined behaviour, for comparison with a compiler.

use std::fmt::Write;

const INTEGERS: [&str; 9] = ["bool", "char", "uchar", "short", "ushort", "int", "uint", "long", "ulong"];
const LABELS: u64 = 4;

pub struct Generator {
    state: u64,
    /// How many labels the function has placed.
    labels: u64,
    /// The values that the innermost `switch` has no case for yet, if there is one.
    cases: Option<Vec<u64>>,
    is_in_loop: bool,
}

impl Generator {
    pub fn new(seed: u64) -> Self {
        Self { state: seed.wrapping_mul(0x9e37_79b9_7f4a_7c15) | 1, labels: 0, cases: None, is_in_loop: false }
    }

    fn below(&mut self, bound: u64) -> u64 {
        self.state ^= self.state << 13;
        self.state ^= self.state >> 7;
        self.state ^= self.state << 17;
        (self.state >> 20) % bound
    }

    fn pick<'a>(&mut self, choices: &[&'a str]) -> &'a str {
        choices[self.below(choices.len() as u64) as usize]
    }

    /// A body that jumps about, and leaves a digest of its way in `out[0]`.
    pub fn jumping_body(&mut self) -> String {
        self.labels = 0;
        let mut text = format!("ulong way = out[1]; int fuel = 40;\n{}", self.statements(3));
        for label in self.labels..LABELS {
            writeln!(text, "l{label}: way = way * 31 + {label};").unwrap();
        }
        text + "out[0] = way;"
    }

    fn statements(&mut self, depth: u32) -> String {
        (0..=self.below(4)).map(|_| self.statement(depth)).collect()
    }

    fn test(&mut self) -> String {
        format!("(way = way * 6364136223846793005 + 1) >> 40 & {}", self.pick(&["1", "3"]))
    }

    fn statement(&mut self, depth: u32) -> String {
        let mut text = String::new();
        if self.labels < LABELS && self.below(5) == 0 {
            write!(text, "l{}: ", self.labels).unwrap();
            self.labels += 1;
        }
        if self.below(if depth.is_multiple_of(2) { 2 } else { 6 }) == 0 {
            match self.cases.as_mut().and_then(Vec::pop) {
                Some(0) => text.push_str("default: "),
                Some(value) => write!(text, "case {value}: ").unwrap(),
                None => {}
            }
        }
        let test = self.test();
        let statement = match self.below(if depth == 0 { 7 } else { 13 }) {
            0 | 1 => format!("if (fuel-- > 0 && {test}) goto l{};", self.below(LABELS)),
            2 if self.is_in_loop => format!("if ({test}) continue;"),
            3 if self.is_in_loop || self.cases.is_some() => self.pick(&["break;", "if (way & 16) break;"]).to_owned(),
            4 if self.below(4) == 0 => format!("if ({test}) {{ out[0] = way; return; }}"),
            // This label is placed later, so the jump cannot repeat for ever.
            5 if self.labels < LABELS => format!("goto l{};", self.labels),
            0..=6 => format!("{{ ulong next = way * 31; way = next + {}; }}", self.below(100)),
            7 => format!("if ({test}) {{ {} }}", self.statements(depth - 1)),
            8 => format!("if ({test}) {{ {} }} else {}", self.statement(depth - 1), self.statement(depth - 1)),
            9 => format!("do {{ {} }} while ({});", self.loop_body(depth), self.pick(&["0", "fuel-- > 0 && way & 8"])),
            10 => format!("for (; fuel-- > 0 && {test}; way++) {{ {} }}", self.loop_body(depth)),
            _ => {
                let outer = self.cases.replace(vec![3, 0, 1, 2]);
                let body = self.statements(depth - 1);
                self.cases = outer;
                format!("switch (way >> 30 & 7) {{ case 5 ... 6: {body} }}")
            }
        };
        text + &statement + "\n"
    }

    fn loop_body(&mut self, depth: u32) -> String {
        let outer = std::mem::replace(&mut self.is_in_loop, true);
        let body = self.statements(depth - 1);
        self.is_in_loop = outer;
        body
    }

    /// A body that computes with every integer type, in variables, fields, components and memory.
    pub fn computing_body(&mut self) -> String {
        let mut text = String::new();
        for (position, ty) in INTEGERS.iter().enumerate() {
            writeln!(text, "{ty} v{position} = out[{}];", position % 4).unwrap();
        }
        text += "uchar4 q = (uchar4)(v2, v4, 3, v6); uint a[3] = { v6, [2] = v5 };\n";
        text += "struct { short s; bool b; uint2 w; } r = { v3, v1, v6 }, copy; union { ulong l; short h[4]; } u = { v8 };\n";
        for _ in 0..12 {
            let (place, value) = (self.place(), self.expression(3));
            let statement = match self.below(10) {
                0 => format!(
                    "q.{} = q.{} + (uchar){value};",
                    self.pick(&["xy", "wx", "odd"]),
                    self.pick(&["yx", "hi", "zz"])
                ),
                1 => format!("q = q > (uchar){value} ? q.wzyx : q << (uchar){};", self.expression(1)),
                2 => format!("copy = r; copy.w = copy.w.yx; copy.s = {value}; r = copy;"),
                3 => format!("{place} {}= (ulong){value};", self.pick(&["+", "-", "*", "^", "|"])),
                4 => {
                    format!("out[2] += {}{};", self.pick(&["v1", "v2", "r.s", "a[1]", "q.z"]), self.pick(&["++", "--"]))
                }
                5 => format!("{place} >>= {value};"),
                _ => format!("out[3] ^= ({place} = {value});"),
            };
            writeln!(text, "{statement} out[0] = out[0] * 31 + {};", self.expression(2)).unwrap();
        }
        text
    }

    fn place(&mut self) -> String {
        match self.below(3) {
            0 => self.pick(&["q.y", "a[0]", "a[2]", "r.s", "r.b", "r.w.y", "u.h[1]", "u.l", "out[1]"]).to_owned(),
            _ => format!("v{}", self.below(9)),
        }
    }

    fn expression(&mut self, depth: u32) -> String {
        if depth == 0 {
            let literals =
                ["0", "1", "-1", "7u", "255", "0x80000000", "2147483648", "'\\xf0'", "-9L", "true", "sizeof r"];
            return if self.below(3) == 0 { format!("({})", self.pick(&literals)) } else { self.place() };
        }
        let [left, right] = [0; 2].map(|_| self.below(depth.into()) as u32).map(|depth| self.expression(depth));
        let text = match self.below(9) {
            0 => format!("({}){left}", self.pick(&INTEGERS)),
            1 => format!("{}{left}", self.pick(&["~", "!", "+", "-(ulong)"])),
            2 => format!("{} ? {left} : {right}", self.expression(depth - 1)),
            3 => format!("(char){left} {} (short){right}", self.pick(&["+", "-", "*"])),
            4 => format!("({left} | 0u) {} (uint){right} + 0ul", self.pick(&["&", "^", "<<"])),
            5 => format!("{left} {} (({right} & 15) + 1)", self.pick(&["/", "%"])),
            _ => format!("{left} {} {right}", self.pick(&["<", ">=", "==", "!=", "&", "|", "^", ">>", "&&", "||"])),
        };
        format!("({text})")
    }

    /// Records `T0`, `T1`, ... that hold one another, each with the fields `f0`, `f1` and `f2`.
    pub fn records(&mut self, count: u64) -> String {
        let others = [
            "half",
            "float",
            "double",
            "char3",
            "short2",
            "int3",
            "float4",
            "uchar16",
            "global int *",
            "Odd",
            "enum E",
        ];
        let mut text =
            "typedef short Odd __attribute__((aligned(8))); enum __attribute__((packed)) E { A = 300 };\n".to_owned();
        for record in 0..count {
            let pack = self.pick(&["", "", "", "", "1", "4"]);
            writeln!(text, "#pragma pack({pack})\ntypedef {} {{", self.pick(&["struct", "struct", "union"])).unwrap();
            for field in 0..3 {
                let ty = match self.below(5) {
                    0 if record > 0 => format!("T{}", self.below(record)),
                    0..=2 => self.pick(&INTEGERS).to_owned(),
                    _ => self.pick(&others).to_owned(),
                };
                let length = if ty == "Odd" { "" } else { self.pick(&["", "", "[3]", "[2][1]"]) };
                writeln!(text, "{ty} f{field}{length} {};", self.attribute()).unwrap();
            }
            writeln!(text, "}} {} T{record};", self.attribute()).unwrap();
        }
        text
    }

    fn attribute(&mut self) -> String {
        let attribute = self.pick(&["", "", "", "", "", "packed", "aligned(2)", "aligned(32)", "packed, aligned(4)"]);
        format!("__attribute__(({attribute}))")
    }
}
