//! The bytes of each argument, and the text that `dump` makes of them.

use std::fmt::Write;

use kernrace_core::ir::{Scalar, Space};

use super::parse::{Header, Simulation, Start, SyntaxError, Word};

/// What a `.sim` file needs to know of a parameter.
#[derive(Clone, Debug)]
pub struct Signature {
    /// Its name.
    pub name: String,
    /// What it points to. `Private` is a value, and `None` something that no file can pass.
    pub space: Option<Space>,
    /// The type of its components, unless it is a struct.
    pub scalar: Option<Scalar>,
}

/// What is passed for one parameter.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Data {
    /// A value.
    Value(Vec<u8>),
    /// This many bytes of local memory.
    Local(usize),
    /// A buffer.
    Buffer {
        /// What it holds at launch.
        bytes: Vec<u8>,
        /// The flag for `ro` or `wo`.
        flags: u64,
        /// How it is shown after the launch, if at all.
        dump: Option<Dump>,
    },
    /// A null pointer.
    Null,
}

/// A buffer that is shown after the launch.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Dump {
    /// The parameter's name.
    pub name: String,
    /// What the buffer holds.
    pub bytes: Vec<u8>,
    scalar: Scalar,
    is_hex: bool,
}

impl Simulation<'_> {
    /// Makes the arguments for these parameters, none of them longer than `limit` bytes.
    pub fn data(&self, parameters: &[Signature], limit: u64) -> Result<Vec<Data>, SyntaxError> {
        if parameters.len() != self.arguments.len() {
            let names: Vec<_> = parameters.iter().map(|parameter| &*parameter.name).collect();
            let place = self.arguments.get(parameters.len()).map_or(self.kernel, |header| header.whole);
            let (name, wanted, given) = (self.kernel.shown(), parameters.len(), self.arguments.len());
            let plural = if wanted == 1 { "" } else { "s" };
            return Err(place.error(format!(
                "`{name}({})` takes {wanted} argument{plural}, but the file has {given}",
                names.join(", ")
            )));
        }
        self.arguments.iter().zip(parameters).map(|(header, parameter)| header.data(parameter, limit)).collect()
    }

    /// How many arguments the file has.
    pub fn argument_count(&self) -> usize {
        self.arguments.len()
    }
}

impl Header<'_> {
    fn data(&self, parameter: &Signature, limit: u64) -> Result<Data, SyntaxError> {
        let (name, size) = (&parameter.name, self.size.unwrap_or(0));
        let refuse = |problem: String| Err(self.whole.error(problem));
        let Some(space) = parameter.space else {
            return refuse(format!("`{name}` is an image, a sampler or the like, which this format cannot describe"));
        };
        let is_buffer = matches!(space, Space::Global | Space::Constant);
        if !is_buffer
            && (self.is_dumped || self.access.is_some() || matches!(self.start, Start::Null | Start::Uninitialised))
        {
            return refuse(format!("`dump`, `noinit`, `null`, `ro` and `wo` are for buffers, and `{name}` is none"));
        } else if size > limit {
            return refuse(format!("`{name}` is larger than the device's limit of {limit} bytes"));
        }
        if let Some(extra) = self.values().next().filter(|_| self.start != Start::Listed || space == Space::Local) {
            return Err(extra.error(format!("`{name}` takes no list of values")));
        } else if self.start == Start::Null {
            return Ok(Data::Null);
        } else if space == Space::Local {
            return Ok(Data::Local(size as usize));
        }

        let needs_type = self.is_dumped || self.start != Start::Uninitialised;
        let scalar = match self.scalar.or(parameter.scalar.filter(|&it| it.is_integer() || it.bytes() >= 4)) {
            None if needs_type => return refuse(format!("`{name}` needs a type here, such as `uint` or `float`")),
            scalar => scalar.unwrap_or(Scalar::U8),
        };
        if size % scalar.bytes() != 0 {
            return refuse(format!("{size} bytes are no whole number of `{}`", scalar.name()));
        }
        let bytes = self.bytes(name, scalar, size / scalar.bytes())?;
        if !is_buffer {
            return Ok(Data::Value(bytes));
        }
        let flags = match self.access.map(|word| word.text) {
            Some("ro") => opencl3::memory::CL_MEM_READ_ONLY,
            Some(_) => opencl3::memory::CL_MEM_WRITE_ONLY,
            None => opencl3::memory::CL_MEM_READ_WRITE,
        };
        let dump = self.is_dumped.then(|| Dump { name: name.clone(), bytes: Vec::new(), scalar, is_hex: self.is_hex });
        Ok(Data::Buffer { bytes, flags, dump })
    }

    fn bytes(&self, name: &str, scalar: Scalar, count: u64) -> Result<Vec<u8>, SyntaxError> {
        let (width, mut bytes) = (scalar.bytes() as usize, Vec::new());
        let size = count as usize * width;
        bytes
            .try_reserve_exact(size)
            .map_err(|_| self.whole.error(format!("there is no memory for the {size} bytes of `{name}`")))?;
        let mut push = |number: Number| bytes.extend_from_slice(&number.bits(scalar).to_le_bytes()[..width]);
        match self.start {
            Start::Fill(word) => {
                push(self.number(word, scalar)?);
                while bytes.len() < size {
                    bytes.extend_from_within(..bytes.len().min(size - bytes.len()));
                }
            }
            Start::Range(word) => {
                let (mut value, step) = self.range(word, scalar, count)?;
                for _ in 0..count {
                    push(value);
                    value = value.plus(step, scalar);
                }
            }
            Start::Listed => {
                let mut given = 0;
                for word in self.values() {
                    given += 1;
                    if given > count {
                        return Err(
                            word.error(format!("`{name}` has room for {count} values, and this is a further one"))
                        );
                    }
                    push(self.number(word, scalar)?);
                }
                if given < count {
                    return Err(self.whole.error(format!("`{name}` needs {count} values, but {given} follow")));
                }
            }
            Start::Uninitialised | Start::Null => bytes.resize(size, 0),
        }
        Ok(bytes)
    }

    /// The start and the step of `START:STEP:END`, which must make `count` values.
    fn range(&self, word: Word, scalar: Scalar, count: u64) -> Result<(Number, Number), SyntaxError> {
        let parts: Vec<_> = word.text.splitn(4, ':').map(|part| word.part(part)).collect();
        let [start, step, end] = parts[..] else { return Err(word.error("a range is START:STEP:END")) };
        let [start, step, end] = [self.number(start, scalar)?, self.number(step, scalar)?, self.number(end, scalar)?];
        let fits = match (start, step, end) {
            (Number::Integer(start), Number::Integer(step), Number::Integer(end)) => {
                step != 0 && step.checked_mul(i128::from(count) - 1) == Some(end - start)
            }
            // Decimal steps are not exact in binary.
            (Number::Float(start), Number::Float(step), Number::Float(end)) => {
                ((end - start) / step + 1.0 - count as f64).abs() < 0.01
            }
            _ => false,
        };
        if fits {
            Ok((start, step))
        } else {
            Err(word.error(format!("this range does not make the {count} values that fill the size")))
        }
    }

    fn number(&self, word: Word, scalar: Scalar) -> Result<Number, SyntaxError> {
        let invalid = || word.error(format!("`{}` is not a value of type `{}`", word.shown(), scalar.name()));
        if scalar == Scalar::F32 {
            // Rounding twice would differ from what a compiler makes of these digits.
            let (single, double) = (word.text.parse::<f32>().map_err(|_| invalid())?, word.text.parse::<f64>());
            return Ok(Number::Float(double.ok().filter(|&double| double as f32 == single).unwrap_or(single.into())));
        } else if scalar.is_float() {
            return word.text.parse().map(Number::Float).map_err(|_| invalid());
        }
        let (sign, digits) = word.text.strip_prefix('-').map_or((1, word.text), |digits| (-1, digits));
        let hex = digits.strip_prefix("0x").or_else(|| digits.strip_prefix("0X")).or(self.is_hex.then_some(digits));
        let magnitude = hex.map_or_else(|| digits.parse(), |digits| u64::from_str_radix(digits, 16));
        let value = sign * i128::from(magnitude.map_err(|_| invalid())?);
        // As in C, a negative number wraps to an unsigned type, and hexadecimal digits may set the sign.
        let most = if hex.is_some() { (1 << scalar.bits()) - 1 } else { scalar.range().1 };
        if (-(1 << (scalar.bits() - 1))..=most).contains(&value) { Ok(Number::Integer(value)) } else { Err(invalid()) }
    }
}

#[derive(Clone, Copy)]
enum Number {
    Integer(i128),
    Float(f64),
}

impl Number {
    fn bits(self, scalar: Scalar) -> u64 {
        match self {
            Self::Integer(value) => value as u64,
            Self::Float(value) if scalar == Scalar::F32 => (value as f32).to_bits().into(),
            Self::Float(value) => value.to_bits(),
        }
    }

    /// The sum in the argument's own type, as Oclgrind adds up a range.
    fn plus(self, step: Self, scalar: Scalar) -> Self {
        match (self, step) {
            (Self::Integer(value), Self::Integer(step)) => Self::Integer(value + step),
            (Self::Float(value), Self::Float(step)) if scalar == Scalar::F32 => {
                Self::Float((value as f32 + step as f32).into())
            }
            (Self::Float(value), Self::Float(step)) => Self::Float(value + step),
            _ => self,
        }
    }
}

impl Dump {
    /// Each element as Oclgrind prints it.
    pub fn values(&self) -> impl Iterator<Item = String> {
        let width = self.scalar.bytes() as usize;
        self.bytes.chunks_exact(width).map(move |bytes| {
            let bits = self.scalar.read(bytes);
            match self.scalar {
                Scalar::F32 => six_digits(f32::from_bits(bits as u32).into()),
                Scalar::F64 => six_digits(f64::from_bits(bits)),
                _ if self.is_hex => format!("0x{bits:0digits$x}", digits = 2 * width),
                integer => integer.value_of(bits).to_string(),
            }
        })
    }

    /// The whole buffer as Oclgrind prints it.
    pub fn text(&self) -> String {
        let mut text = format!("\nArgument '{}': {} bytes\n", self.name, self.bytes.len());
        self.values().enumerate().for_each(|(index, value)| _ = writeln!(text, "  {}[{index}] = {value}", self.name));
        text + "\n"
    }
}

/// C's `%g`.
fn six_digits(value: f64) -> String {
    let trimmed = |digits: &str| {
        if digits.contains('.') { digits.trim_end_matches('0').trim_end_matches('.') } else { digits }.to_owned()
    };
    let scientific = format!("{value:.5e}");
    match scientific.split_once('e').and_then(|(digits, exponent)| Some((digits, exponent.parse::<i32>().ok()?))) {
        Some((_, exponent @ -4..6)) => trimmed(&format!("{value:.*}", (5 - exponent) as usize)),
        Some((digits, exponent)) => format!("{}e{exponent:+03}", trimmed(digits)),
        None => scientific.to_lowercase(),
    }
}
