//! Interned spellings. Every token has one, so comparing tokens is comparing integers.

/// Names a spelling in [`Names`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Symbol(u32);

impl Symbol {
    #[inline(always)]
    pub(crate) const fn index(self) -> usize {
        self.0 as usize
    }
}

macro_rules! known_symbols {
    ($($name:ident $text:literal)*) => {
        #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
        enum Position { $($name),* }

        /// The spellings that the grammar knows.
        pub(crate) mod sym {
            $(pub(crate) const $name: super::Symbol = super::Symbol(super::Position::$name as u32);)*
        }

        const KNOWN: &[&str] = &[$($text),*];
    };
}

known_symbols! {
    EMPTY ""
    OPEN_PAREN "(" CLOSE_PAREN ")" OPEN_BRACKET "[" CLOSE_BRACKET "]" OPEN_BRACE "{" CLOSE_BRACE "}"
    DOT "." ELLIPSIS "..." ARROW "->" COMMA "," SEMICOLON ";" COLON ":" QUESTION "?" HASH "#" PASTE "##"
    PLUS "+" MINUS "-" STAR "*" SLASH "/" PERCENT "%" AMPERSAND "&" BAR "|" CARET "^" TILDE "~" BANG "!"
    SHIFT_LEFT "<<" SHIFT_RIGHT ">>" LESS "<" GREATER ">" LESS_EQUAL "<=" GREATER_EQUAL ">=" EQUAL "==" NOT_EQUAL "!="
    AND "&&" OR "||" INCREMENT "++" DECREMENT "--" ASSIGN "="
    PLUS_ASSIGN "+=" MINUS_ASSIGN "-=" STAR_ASSIGN "*=" SLASH_ASSIGN "/=" PERCENT_ASSIGN "%="
    AMPERSAND_ASSIGN "&=" BAR_ASSIGN "|=" CARET_ASSIGN "^=" SHIFT_LEFT_ASSIGN "<<=" SHIFT_RIGHT_ASSIGN ">>="

    TYPEDEF "typedef" EXTERN "extern" STATIC "static" AUTO "auto" REGISTER "register"
    INLINE "inline" INLINE_2 "__inline" INLINE_3 "__inline__" NORETURN "_Noreturn" KERNEL "kernel" KERNEL_2 "__kernel"
    CONST "const" CONST_2 "__const" CONST_3 "__const__"
    VOLATILE "volatile" VOLATILE_2 "__volatile" VOLATILE_3 "__volatile__"
    RESTRICT "restrict" RESTRICT_2 "__restrict" RESTRICT_3 "__restrict__"
    GLOBAL "global" GLOBAL_2 "__global" LOCAL "local" LOCAL_2 "__local" CONSTANT "constant" CONSTANT_2 "__constant"
    PRIVATE "private" PRIVATE_2 "__private" GENERIC_2 "__generic"
    READ_ONLY "read_only" READ_ONLY_2 "__read_only" WRITE_ONLY "write_only" WRITE_ONLY_2 "__write_only"
    READ_WRITE "read_write" READ_WRITE_2 "__read_write"
    VOID "void" BOOL "bool" BOOL_2 "_Bool" CHAR "char" SHORT "short" INT "int" LONG "long"
    HALF "half" HALF_2 "_Float16" FLOAT "float" DOUBLE "double"
    SIGNED "signed" SIGNED_2 "__signed" SIGNED_3 "__signed__" UNSIGNED "unsigned"
    STRUCT "struct" UNION "union" ENUM "enum" TYPEOF_2 "__typeof" TYPEOF_3 "__typeof__" AUTO_TYPE "__auto_type"
    ATTRIBUTE "__attribute__" ATTRIBUTE_2 "__attribute" ALIGNAS "_Alignas" ATOMIC "_Atomic"

    IF "if" ELSE "else" FOR "for" WHILE "while" DO "do" SWITCH "switch" CASE "case" DEFAULT "default"
    BREAK "break" CONTINUE "continue" RETURN "return" GOTO "goto" ASM_2 "__asm" ASM_3 "__asm__"
    SIZEOF "sizeof" ALIGNOF "_Alignof" ALIGNOF_2 "__alignof" ALIGNOF_3 "__alignof__" VEC_STEP "vec_step"
    TRUE "true" FALSE "false" EXTENSION "__extension__" STATIC_ASSERT "_Static_assert" SELECTION "_Generic"

    GENERIC "generic" PIPE "pipe" TYPEOF "typeof" ASM "asm" LOCAL_LABEL "__label__"
    DEFINED "defined" VA_ARGS "__VA_ARGS__" VA_OPT "__VA_OPT__" PRAGMA "_Pragma" ZERO "0" ONE "1"
}

impl Symbol {
    /// Whether this is a keyword that can only stand among a declaration's specifiers.
    #[inline(always)]
    pub(crate) const fn is_specifier(self) -> bool {
        self.0 >= sym::TYPEDEF.0 && self.0 <= sym::ATOMIC.0
    }

    /// How tightly a binary operator binds, from 1 for `||` up.
    pub(crate) const fn binding_power(self) -> Option<u8> {
        Some(match self {
            sym::OR => 1,
            sym::AND => 2,
            sym::BAR => 3,
            sym::CARET => 4,
            sym::AMPERSAND => 5,
            sym::EQUAL | sym::NOT_EQUAL => 6,
            sym::LESS | sym::GREATER | sym::LESS_EQUAL | sym::GREATER_EQUAL => 7,
            sym::SHIFT_LEFT | sym::SHIFT_RIGHT => 8,
            sym::PLUS | sym::MINUS => 9,
            sym::STAR | sym::SLASH | sym::PERCENT => 10,
            _ => return None,
        })
    }

    /// Whether this is a keyword in every version of the language.
    #[inline(always)]
    pub(crate) const fn is_keyword(self) -> bool {
        self.0 >= sym::TYPEDEF.0 && self.0 <= sym::SELECTION.0
    }
}

/// Every spelling met so far.
#[derive(Clone, Debug)]
pub struct Names {
    text: String,
    /// Where each symbol starts in `text`, and where the last one ends.
    bounds: Vec<u32>,
    /// Open addressing over `(hash, symbol + 1)`, at most half full.
    slots: Vec<(u32, u32)>,
}

impl Default for Names {
    fn default() -> Self {
        let mut names = Self { text: String::with_capacity(4096), bounds: vec![0], slots: vec![(0, 0); 1024] };
        for text in KNOWN {
            names.intern(text);
        }
        names
    }
}

impl Names {
    /// The spelling of `symbol`.
    pub fn text(&self, symbol: Symbol) -> &str {
        &self.text[self.bounds[symbol.index()] as usize..self.bounds[symbol.index() + 1] as usize]
    }

    #[inline(always)]
    pub(crate) fn length(&self, symbol: Symbol) -> usize {
        (self.bounds[symbol.index() + 1] - self.bounds[symbol.index()]) as usize
    }

    fn len(&self) -> usize {
        self.bounds.len() - 1
    }

    pub(crate) fn intern(&mut self, text: &str) -> Symbol {
        let bytes = text.as_bytes();
        let mut hash = 0x811c_9dc5_u64;
        let mut at = 0;
        while at < bytes.len() {
            hash = ((hash ^ bytes[at] as u64) * 0x0100_0193) & 0xffff_ffff;
            at += 1;
        }
        let hash = (hash ^ hash >> 15) as u32;
        let mask = self.slots.len() - 1;
        let mut slot = hash as usize & mask;
        loop {
            let (stored, entry) = self.slots[slot];
            if entry == 0 {
                break;
            }
            if stored == hash && self.text(Symbol(entry - 1)) == text {
                return Symbol(entry - 1);
            }
            slot = (slot + 1) & mask;
        }
        self.text.push_str(text);
        self.bounds.push(self.text.len() as u32);
        let count = self.len();
        self.slots[slot] = (hash, count as u32);
        if count * 2 > mask {
            self.grow();
        }
        Symbol(count as u32 - 1)
    }

    fn grow(&mut self) {
        let mask = self.slots.len() * 4 - 1;
        for entry in std::mem::replace(&mut self.slots, vec![(0, 0); mask + 1]) {
            if entry.1 != 0 {
                let mut slot = entry.0 as usize & mask;
                while self.slots[slot].1 != 0 {
                    slot = (slot + 1) & mask;
                }
                self.slots[slot] = entry;
            }
        }
    }
}
