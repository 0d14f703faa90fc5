// Rescanning, and macros that name themselves.
#define width (width + height)
#define height (2 * width)
#define twice(f) f(f)
#define first(a, ...) a
#define late(x) x * later
#define later(x) late(x)
#define open first(
#define nothing
#define same(x) x
width height twice(same)(1) twice(twice) late(2)(9) open 3, 4) same nothing (5) same(same)(6) same(same(width))
same(first nothing (7, 8)) first((a, b), c) first(,) same(
  over
  lines) same
#undef height
width

// Pasting, with empty operands.
#define join(a, b) a ## b
#define join3(a, b, c) a ## b ## c
#define expand_join(a, b) join(a, b)
#define TILE 16
#define TILE16 wrong
#define float16 right
join(TILE, 4) expand_join(float, TILE) join(, x) join(x, ) join(,) join3(1, , 3) join3(, , z) join3(a b, c, d e)
join(1, e5) join(<, <=) join(TI, LE) join(0x, 1p) join(., 5f) join3(, TILE, )
#define hashes # ## #
#define text(x) #x
#define expand_text(x) text(x)
expand_text(a hashes b)

// Strings.
text(  a   +b  /* gone */ "q\n" '"' '\\' ) text() expand_text(TILE) text(TILE) expand_text(same( 1 )2) text(a
b) expand_text(-nothing-) expand_text(__LINE__) expand_text(join(a, b)c)

// Lists.
#define all(...) [__VA_ARGS__] #__VA_ARGS__
#define named(x, rest...) x(rest)
#define comma(x, ...) x(0, ## __VA_ARGS__)
#define optional(x, ...) x __VA_OPT__(, (__VA_ARGS__) x ## x)
#define third(a, b, c, ...) c
#define count(...) third(__VA_ARGS__, 2, 1, 0)
all() all(1, (2, 3) ,4) named(f) named(f, 1, TILE) comma(f) comma(f, TILE, 2) optional(p) optional(p, nothing)
optional(p, 1, 2) count(a) count(a, b)
#define none() empty
none() none( ) none

// Conditions.
#if -1 < 0u || (1 ? -1 : 0u) < 0 || 0x7fffffffffffffff + 0 < 0 || -7 / 2 != -3 || -7 % 2 != -1 || -8 >> 1 != -4
wrong
#elif defined TILE && defined(join) && !defined height && undefined == 0 && 'a' == 97 && '\377' < 0 && 010 == 8
right
#else
wrong
#endif
#if 0 && 1 / 0 || (1 || 1 % 0) && (0 ? 1 / 0 : ~0u > 4294967295u) && 1 << 40 && 0xffffffff > -1
right
#endif
#define has_tile defined(TILE)
#if has_tile && join(1, 0) == 10 && 2 + 3 * 4 == 14 && (1 | 2 ^ 3 & 4) == 3
right
#endif
#if 0
#garbage here, and a quote that isn't closed
"/*"
# if 1 / 0
# else
#  error no
# endif
/*
#else
*/
#elif 1
right
#elif 1 / 0
#endif
same(
#ifdef TILE
  inside
#else
  outside
#endif
)

// Lines.
#define spl\
it 1 \
  + 2 // a comment \
  that goes on
split "str\
ing" /* a *\
/ b
  /* before */ # /* within */ define spaced /*
  */ 3
#
spaced __LINE__ __COUNTER__ __COUNTER__
#line 500 "other.cl"
__LINE__ __FILE__
#pragma push_macro("TILE")
#undef TILE
TILE
#pragma pop_macro("TILE")
TILE 1..2 1e+TILE 0xe+TILE a$b
__OPENCL_C_VERSION__ CL_VERSION_1_2 CHAR_BIT UINT_MAX
