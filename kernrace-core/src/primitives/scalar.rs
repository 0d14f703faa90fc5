//! The types of values.

/// The type of a value. Its bits are kept in a `u64`, zero-extended whatever the sign.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[allow(missing_docs)]
pub enum Scalar {
    /// 0 or 1. It is never loaded or stored: memory holds a `U8`.
    Bool,
    I8,
    U8,
    I16,
    U16,
    I32,
    U32,
    I64,
    U64,
    F16,
    F32,
    F64,
    /// An object and a signed byte offset, in 8 bytes. The constant 0 is the null pointer.
    Pointer,
}

impl Scalar {
    /// Its name in OpenCL C.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Bool => "bool",
            Self::I8 => "char",
            Self::U8 => "uchar",
            Self::I16 => "short",
            Self::U16 => "ushort",
            Self::I32 => "int",
            Self::U32 => "uint",
            Self::I64 => "long",
            Self::U64 => "ulong",
            Self::F16 => "half",
            Self::F32 => "float",
            Self::F64 => "double",
            Self::Pointer => "void*",
        }
    }

    /// The size in memory.
    pub const fn bytes(self) -> u64 {
        match self {
            Self::Bool | Self::I8 | Self::U8 => 1,
            Self::I16 | Self::U16 | Self::F16 => 2,
            Self::I32 | Self::U32 | Self::F32 => 4,
            Self::I64 | Self::U64 | Self::F64 | Self::Pointer => 8,
        }
    }

    /// The number of bits that carry the value.
    pub const fn bits(self) -> u32 {
        match self {
            Self::Bool => 1,
            _ => self.bytes() as u32 * 8,
        }
    }

    /// Whether this is a signed integer.
    pub const fn is_signed(self) -> bool {
        matches!(self, Self::I8 | Self::I16 | Self::I32 | Self::I64)
    }

    /// Whether this is a floating-point type.
    pub const fn is_float(self) -> bool {
        matches!(self, Self::F16 | Self::F32 | Self::F64)
    }

    /// Whether this is an integer of 8 to 64 bits.
    pub const fn is_integer(self) -> bool {
        !self.is_float() && !matches!(self, Self::Bool | Self::Pointer)
    }

    /// The integer type of this size. There is none above 8 bytes.
    pub const fn integer(bytes: u64, is_signed: bool) -> Self {
        match (bytes, is_signed) {
            (1, true) => Self::I8,
            (1, false) => Self::U8,
            (2, true) => Self::I16,
            (2, false) => Self::U16,
            (4, true) => Self::I32,
            (4, false) => Self::U32,
            (_, true) => Self::I64,
            (_, false) => Self::U64,
        }
    }

    /// The least and the greatest value. For a float these are bit patterns.
    pub const fn range(self) -> (i128, i128) {
        let bits = self.bits();
        if self.is_signed() { (-(1 << (bits - 1)), (1 << (bits - 1)) - 1) } else { (0, (1 << bits) - 1) }
    }

    /// The number that `bits` stand for, within [`Self::range`].
    pub const fn value_of(self, bits: u64) -> i128 {
        let spare = 64 - self.bits();
        if self.is_signed() { ((bits << spare) as i64 >> spare) as i128 } else { (bits << spare >> spare) as i128 }
    }

    /// The bits of the scalar that `bytes` start with, which are little-endian. Missing bytes are 0.
    pub fn read(self, bytes: &[u8]) -> u64 {
        bytes.iter().take(self.bytes() as usize).rev().fold(0, |bits, &byte| bits << 8 | u64::from(byte))
    }

    /// The bits of `value`, truncated to this type.
    pub const fn bits_of(self, value: i128) -> u64 {
        let spare = 64 - self.bits();
        (value as u64) << spare >> spare
    }
}
