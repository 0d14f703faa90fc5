// Declarations, then bodies of `void f(global ulong *out)` between the rules.
typedef struct { int x; char tag; float2 at; } Point;
typedef struct { Point ends[2]; short table[100]; union { uint word; uchar bytes[4]; }; } Big;
typedef union { global ulong *pointer; ulong bits[20]; } Holder;
typedef int Row[3], pair __attribute__((ext_vector_type(2)));
enum Colour { RED, GREEN = 5, BLUE };
enum Signed { BELOW = -1 };
enum Wide { FAR = 0x100000000 };
constant int primes[] = { 2, 3, 5, [5] = 13, 17 };
constant int *constant third = &primes[2];
constant char word[] = "a\tb\101\x42" "c";
constant Point origin = { .at = (float2)(1.5f, 2.5f), .x = -4 };
constant uchar4 masks[] = { (uchar4)(1), { 1, 2, 3, 4 }, 9 };
extern constant int declared_first;
constant int declared_first = sizeof(primes) / sizeof *primes;

void swap(ulong *a, ulong *b) { ulong kept = *a; *a = *b; *b = kept; }
void rotate3(ulong *all) { swap(all, &all[1]); swap(&all[1], &all[2]); }
ulong bump(ulong *counter) { return ++*counter; }
ulong sum(const ulong *values, int count) { ulong total = 0; while (count--) total += *values++; return total; }
Point moved(Point point, int by) { point.x += by; if (by > 1) return point; point.tag = 7; return point; }
Big filled(short value) { Big big = { .word = 0x01020304 }; for (int i = 0; i < 100; i++) big.table[i] = value + i; return big; }
int spoil(Big big) { big.table[3] = 0; return big.table[4]; }
int find(global ulong *in, ulong wanted) { for (int i = 0; i < 4; i++) if (in[i] == wanted) return i; return -1; }
__attribute__((overloadable)) int which(int x) { return 1; }
__attribute__((overloadable)) int which(uint x) { return 2; }
__attribute__((overloadable)) int which(double x) { return 3; }
__attribute__((overloadable)) int which(int2 x) { return 4; }
__attribute__((overloadable)) int which(global ulong *x) { return 5; }
__attribute__((overloadable)) int which(private ulong *x) { return 6; }
int later(int);
int later(int x) { return x + 1; }
// ----
ulong a = out[0], b = out[1], three[3] = { a, b, 9 };
swap(&a, &b); swap(&a, &a); rotate3(three);
out[4] = a; out[5] = b; out[6] = three[0]; out[7] = three[2];
out[8] = a + bump(&a); out[9] = bump(&b) * 3 + bump(&b); out[10] = a;
// ----
ulong values[4] = { out[0], out[1] }, *cursor = values + 3;
*cursor-- = 5; cursor[0] = 6;
out[4] = sum(values, 4); out[5] = cursor - values; out[6] = cursor > values; out[7] = 1[values];
out[8] = (ulong[]){ 1, out[2] }[out[1] & 1]; out[9] = find(out, 2); out[10] = !cursor + (cursor != 0);
// ----
Point point = { out[0] & 255, 'a', { 1, 2 } }, other = moved(point, out[1] & 3);
out[4] = other.x; out[5] = other.tag; out[6] = moved(other, 2).at.y; out[7] = point.x;
out[8] = (out[2] & 1 ? point : other).tag; out[9] = (point = other).x; out[10] = (Point){ .tag = 3 }.tag;
*(global Point *)&out[0] = (Point){ 1, 2, 3.0f };
out[0] &= 0xffffffffff;
// ----
Big big = filled(out[1] & 15), copy;
copy = big; big.table[7] = -1;
out[4] = copy.table[7]; out[5] = spoil(copy); out[6] = copy.table[3]; out[7] = copy.bytes[out[1] & 3];
out[8] = filled(2).table[out[2] & 63]; out[9] = copy.ends[1].x; out[10] = (out[0] ? big : copy).table[7];
Holder first = { &out[11] }, second = first;
*second.pointer = second.bits[19] * 0 + 4;
// ----
out[4] = primes[out[1] % 7]; out[5] = *third + third[3]; out[6] = word[out[1] % 7] + sizeof word;
out[7] = origin.x + origin.at.y * 2 + 10; out[8] = masks[out[2] % 3].z + sizeof masks; out[9] = declared_first;
const short steps[] = { 1, -2, 4 }; char letters[6] = "abc";
out[10] = steps[out[1] % 3]; out[11] = letters[out[1] % 6] + "xyz"[1];
// ----
Row grid[] = { 1, 2, 3, { 4 }, [3][1] = 5, 6, 7 }; int (*row)[3] = grid + 1;
struct { Point p[2]; int last; } flat = { 1, 2, 3, 4, 5, 6, 7, .p[0].tag = 8 };
int ranged[6] = { [1 ... 3] = 7, 8 }; int2 pairs[] = { 1, 2, 3 };
out[4] = sizeof grid; out[5] = row[2][out[1] % 3] + **row; out[6] = flat.p[1].x * 100 + flat.last * 10 + flat.p[0].tag;
out[7] = flat.p[1].at.y; out[8] = ranged[out[2] % 6]; out[9] = sizeof pairs + pairs[1].y;
// ----
enum Colour colour = RED; enum Signed sign = BELOW;
out[4] = colour - 1 > 0; out[5] = RED - 1 > 0; out[6] = sign < 0; out[7] = BLUE + sizeof(enum Wide) + FAR;
out[8] = which('a') + 10 * which(1u) + 100 * which(1.0f) + 1000 * which((pair)(0)) + 10000 * which((uchar)1);
ulong own; out[9] = which(out) * 10 + which(&own); out[10] = later(2);
// ----
int4 v = (int4)((int2)(1, out[1] & 7), 3, -4), w = v.wzyx; int8 wide = (int8)(v, w); uchar3 small = (uchar3)(250, 1, 2);
v.xy = v.yx; wide.hi.even = v.lo; v[out[2] & 3] += 10; small += (uchar)10; small++;
int4 less = v < w, both = v && less, none = !less, picked = less ? v : 9;
out[4] = v.x + 16 * v.y; out[5] = wide.s4 + 16 * wide.s6 + 256 * wide.odd.w; out[6] = small.x + vec_step(small);
out[7] = less.x + 2 * both.y + 4 * none.z; out[8] = picked.x + 16 * picked.w; out[9] = (v << 33).z + (-v).w;
out[10] = as_ulong(as_uchar8(out[0]).s76543210); out[11] = as_short2(v.w).y + ((int2)(true)).x + 4 * ((int2)true).x + (v + true).x;
// ----
out[4] = ({ ulong kept = out[1]; kept * kept; }) + (out[0] ?: 8);
__typeof__(out[1] + 1) same = -1; __auto_type narrow = (char)out[2]; out[5] = same + sizeof narrow;
out[6] = ({ __label__ done; int n = 0; if (out[0]) goto done; n = 5; done: n; });
out[7] = _Generic(narrow, int: 1, char: 2, default: 3) + __builtin_choose_expr(1, 10, 2.0) + __builtin_types_compatible_p(uint, unsigned);
int i = 0; out[8] = sizeof(i++) + i; out[9] = (i++, i++, i); out[10] = (ulong)&((Big *)0)->table[2];
out[11] = out[0] && (i = 40) ? i : -i;
// ----
float f = (int)(out[1] & 1023) / 8.0f; double d = f * 0x1.8p-1 + 1e2; bool b = 0.25f, c = 256;
out[4] = as_uint(f); out[5] = as_ulong(d); out[6] = (int)-d; out[7] = b + c; out[8] = as_uint(16777217.0f) + as_uint((float)16777219);
int n = 7; n *= 1.5f; f += 1; f -= 0.5; out[9] = n + as_uint(f); out[10] = as_uint(.1f + 1.f) + (f > n); out[11] = as_ulong(0x.1p-1070);
// ----
out[4] = sizeof(2147483648) + 16 * sizeof(0x80000000) + 256 * sizeof('a') + 4096 * sizeof(1 ? 'a' : 1.0);
out[5] = -1 < 1u; out[6] = -1L < 1u; out[7] = 0b101 + 017 + 'ab'; out[8] = (uchar)200 << 24 >> 24; out[9] = 1 << (out[1] + 32 & 47);
typedef int T; { T T = 3; out[10] = T * 2; } { struct Point { char c; }; out[11] = sizeof(struct Point) + sizeof(T); }
// ----
int count = out[1] & 15, rounds = (count + 3) / 4; ulong total = 0;
if (count) switch (count % 4) { case 0: do { total += 1; case 3: total += 10; case 2: total += 100; case 1: total += 1000; } while (--rounds > 0); }
switch ((char)out[2]) { int skipped; case -6: skipped = 1; total += skipped; default: total *= 2; break; case 2: total = 77; }
switch (3) { case 1: total = 0; case 3: total++; case 4: total++; break; case 5: total = 0; }
out[4] = total;
