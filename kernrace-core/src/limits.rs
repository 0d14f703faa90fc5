//! What the front end refuses. Each limit is far above real use, and `docs/language.md` lists them.

/// Bytes of one source file, and of a program's tokens after preprocessing.
pub(crate) const FILE_BYTES: usize = 64 << 20;
/// Bytes of a whole program, counting a file each time that it is included.
pub(crate) const PROGRAM_BYTES: usize = 256 << 20;
/// `#include` directives that are followed.
pub(crate) const INCLUDES: usize = 50_000;
/// Files that include one another.
pub(crate) const INCLUDE_DEPTH: usize = 200;
/// Tokens that directives hold, and that macros produce or take as arguments, in all.
pub(crate) const EXPANDED_TOKENS: usize = 20_000_000;
/// Macro calls within macro arguments, and parentheses in `#if`. The preprocessor runs on its
/// caller's stack.
pub(crate) const MACRO_NESTING: u32 = 200;
/// Tokens after preprocessing.
pub(crate) const TOKENS: usize = 4_000_000;
/// Brackets, declarators, types and statements within one another.
pub(crate) const NESTING: u32 = 1024;
/// Operators above one operand, as in a long sum.
pub(crate) const EXPRESSION_DEPTH: u16 = 10_000;
/// Array and pointer levels of one type, and records within one another.
pub(crate) const TYPE_DEPTH: u32 = 64;
/// Bytes of one type.
pub(crate) const TYPE_BYTES: u64 = 1 << 40;
/// Bytes of one initialized table.
pub(crate) const TABLE_BYTES: u64 = 64 << 20;
/// Scalars of one argument that is passed by value.
pub(crate) const ARGUMENT_SCALARS: u64 = 65_536;
/// `goto` statements of one function.
pub(crate) const JUMPS: usize = 4096;
/// Calls within one another.
pub(crate) const CALL_DEPTH: usize = 128;
/// Expressions, variables and commands of one kernel after inlining.
pub(crate) const KERNEL_NODES: usize = 4_000_000;
/// Commands within one another after inlining.
pub(crate) const COMMAND_DEPTH: u32 = 1200;
/// The depth of an IR expression. A deeper one goes through a variable.
pub(crate) const IR_EXPRESSION_DEPTH: u16 = 64;
/// Errors that are reported for one program.
pub(crate) const ERRORS: usize = 10;
/// Expressions, statements and calls within one another, after inlining.
pub(crate) const INLINED_DEPTH: usize = 16_000;
/// Expressions of one program's typed tree.
pub(crate) const TREE_NODES: usize = 4_000_000;
/// Fields of one record, parameters of one macro, and overloads of one function.
pub(crate) const LIST_ITEMS: usize = 4096;
/// Bytes of one identifier or number, and of a file name in `#line`.
pub(crate) const NAME_BYTES: usize = 4096;
/// Comments that start with `kernrace:`.
pub(crate) const REMARKS: usize = 50_000;
