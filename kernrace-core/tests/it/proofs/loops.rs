//! Loops, whatever their trip count.

use super::*;

#[test]
fn affine_counters() {
    twins(
        &unstated(),
        &[
            "for (int i = g; i < n; i += total «¦- 1») a[i] = g;",
            "for (int i = t; i < n; i += «size¦2») s[i] = t;",
            "for (int i = 0; i «<¦<=» w; i++) a[g * w + i] = g;",
            "for (int y = 0; y < n; y++) if (g «<¦<=» w) a[y * w + g] = g;",
        ],
    );
    twins(
        &stated(),
        &[
            "for (int i = 0; i < «900¦901»; i++) a[g * 900 + i] = g;",
            "for (uint i = «100¦101»; i > 0; i--) a[g * 100 + i] = g;",
            "int i = 0; do { a[g * 50 + i] = g; } while (++i «<¦<=» 50);",
            "for (int i = 0; i != «60¦62»; i += 2) a[g * 60 + i] = g;",
            "global int *p = a + g; for (int i = 0; i < n; i++, p += «32¦31») *p = g;",
            "for (uint i = g; i < u; i += «32¦24») a[i] = g;",
            "for (uchar i = 0, j = t; i < «25¦27»; i++, j += 10) s[j] = t;",
            "int at = g * 400; for (int i = 0; i < 20; i++) for (int j = 0; j < «20¦21»; j++) a[at++] = g;",
        ],
    );
}

#[test]
fn values_after_a_loop() {
    twins(
        &stated(),
        &[
            "int i = 0; while (i < 100) i += 7; a[g * (i - «104¦105»)] = g;",
            "for (int i = 0; i < 50; i++) { if (in[i] == g) return; if (i == «20¦21») break; a[g * 20 + i] = g; }",
            "for (int i = 0; i < 90; i++) { if (i % «3¦4» != 0) continue; a[i * 32 / 3 + g «¦- i * 5»] = g; }",
            "int last = 0; for (int i = 0; i < 100; i++) { a[g * 99 + last] = g; last = i «¦+ 1»; }",
        ],
    );
    elusive_twins(&stated(), &["int i = 0; for (; i < «63¦64»; i++) if (in[g + i] == 5) break; a[g * 64 + i] = g;"]);
}

#[test]
fn counters_that_drift() {
    twins(
        &stated(),
        &[
            "uint count = 0; for (int i = 0; i < «50¦51»; i++) if (in[i] >= 0) a[g * 50 + count++] = g;",
            "int at = g; for (int i = 0; i < n; i++) { a[at] = g; if (in[i]) at += «32¦30»; }",
            "int at = g; while (at < n) { a[at] = g; at += «32¦16» * (in[at] & 3); }",
        ],
    );
    elusive_twins(
        &stated(),
        &[
            "int low = 0, high = «99¦100»; while (low < high) { int middle = (low + high) / 2; if (in[middle] < g * 99) low = middle + 1; else high = middle; } a[g * 100 + high] = g;",
        ],
    );
}

#[test]
fn rings_and_toggles() {
    twins(
        &stated(),
        &[
            "int at = t; for (int i = 0; i < n; i++) { s[at] = t; at = (at + «8¦7») & 63; }",
            "int side = 0; for (int i = 0; i < n; i++) { s[side * 8 + t] = s[(«1 - side¦side») * 8 + (t + 1) % 8] + 1; side = 1 - side; SYNC; }",
            "int from = 0, to = 1; for (int i = 0; i < n; i++) { to = 1 - to; from = «1 - to¦to»; s[to * 8 + t] = s[from * 8 + 7 - t] + 1; SYNC; }",
            "local int *from = s, *to = s + 8; for (int i = 0; i < n; i++) { to[t] = from[7 - t] + 1; SYNC; local int *old = from; from = to; to = «old¦to»; }",
            "local int x[8], y[8]; local int *from = x, *to = y; for (int i = 0; i < n; i++) { to[t] = from[7 - t] + 1; «SYNC;¦» local int *old = from; from = to; to = old; }",
            "int slot = 0; for (int i = 0; i < n; i++) { s[slot * 8 + t] = i; SYNC; a[g] += s[slot * 8 + 7 - t]; slot = (slot + 1) % «3¦1»; }",
        ],
    );
}

#[test]
fn strides_that_halve_or_double() {
    twins(
        &unstated(),
        &[
            "s[t] = in[g]; SYNC; for (int d = size / 2; d > 0; d >>= 1) { if (t «<¦<=» d) s[t] += s[t + d]; SYNC; }",
            "s[t] = in[g]; SYNC; for (int d = 1; d < size; d *= 2) { if (t % («2¦1» * d) == 0) s[t] += s[t + d]; SYNC; }",
        ],
    );
    twins(
        &stated(),
        &[
            "s[t] = in[g]; SYNC; for (uint d = u / 2; d > 0; d /= 2) { if (t < d) s[t] += s[t + d]; «SYNC;¦» }",
            "s[t] = in[g]; for (int d = 1; d < n; d <<= 1) { SYNC; int v = t >= d ? s[t - d] : 0; «SYNC;¦» s[t] += v; }",
            "int step = 1; for (int d = 8; d > 0; d >>= 1) { SYNC; if (t < d) s[step * (2 * t + 2) - 1] += s[step * (2 * t + «1¦0») - «1¦1 + (t == 0) * -1»] + 1; step *= 2; }",
            "for (int left = 7; left > 1; left = (left + 1) / 2) { int upper = (left + 1) / 2; if (t + upper < left) s[t] += s[t + upper «¦- 2»] + 1; SYNC; }",
            "for (uint run = 2; run <= u && run < 512; run *= 2) for (uint gap = run / 2; gap > 0; gap /= 2) { uint other = t ^ gap; if (other «>¦!=» t) { s[t] = s[other] + 1; s[other] = t; } SYNC; }",
        ],
    );
}

#[test]
fn intervals_that_cross_a_loop_head() {
    twins(
        &stated(),
        &[
            "for (int i = 0; i < n; i++) { s[t] = in[i] + i; SYNC; a[g] += s[7 - t]; «SYNC;¦» }",
            "s[t] = g; «SYNC;¦» for (int i = 0; i < n; i++) { a[g] += s[7 - t]; SYNC; }",
            "for (int i = 0; i < n; i++) { SYNC; s[t] = g + i; } «SYNC;¦» a[g] = s[7 - t];",
            "s[t] = g; for (int i = 0; i < «max(n, 1)¦n»; i++) SYNC; a[g] = s[7 - t];",
            "for (int i = 0; i < n; i++) { s[(i & 1) * 8 + t] = i; if («1¦i % 3») SYNC; a[g] += s[(i & 1) * 8 + 7 - t]; }",
            "for (int i = 0; i < n; i++) { s[t] = i + g; for (int j = «0¦i»; j < 50 - «0¦48»; j++) SYNC; a[g] += s[7 - t]; SYNC; }",
            "for (int i = 0; i < n; i++) { if (i % 2) s[t] = i; else a[g] += s[7 - t]; if («n > 0¦w > 0») SYNC; }",
            "for (int i = 0; i < n; i++) { if (t == i % 8) s[«0¦1»] = i + g; «SYNC;¦» }",
        ],
    );
}
