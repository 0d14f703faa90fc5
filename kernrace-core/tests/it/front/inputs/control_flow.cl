kernel void loops(global int *a, int n) {
    for (int i = 0; i < n && a[i] != 0; i += 2) {
        if (i == 4) continue;
        do { a[i] = 1; } while (0);
    }
    return;
}

kernel void conditions(global int *a, int n, uint u) {
    if (n > 0 && !(u >= 8 || n == 3)) a[0] = 1;
    if (n > 0 && n + 1 < 9) a[1] = 1;
    if ((n > 0) & (u < 2)) a[2] = 1;
    if (n > 0 && a[n]) a[3] = 1;
    a[4] = n ? n / 2 : 3 * 4;
    a[5] = n ? a[0] : 0;
}

int sign_of(int x) { if (x < 0) return -1; return 1; }
int twice(int x) { return 2 * x; }
kernel void calls(global int *a, int n) { a[twice(n)] = sign_of(n) + sign_of(-5); }
kernel void calls_a_kernel(global int *a) { calls(a + 1, 3); }

kernel void switches(global int *a, int n) {
    switch (n) { case 1: case 2: a[0] = 1; break; default: a[1] = 1; break; case 5 ... 7: a[2] = 1; }
    switch (n) { case 1: a[3] = 1; case 2: a[4] = 1; break; }
}

kernel void structured_jumps(global int *a, int n) {
again:
    if (a[0]) goto done;
    if (--n) goto again;
    a[1] = 1;
done:
    a[2] = 1;
}

kernel void irreducible_jump(global int *a, int n) {
    if (n) goto middle;
    while (a[0]) {
        a[1] = 1;
middle:
        a[2] = 1;
    }
}
