// 2.0
void helper(int n) { __requires(n > 1); __ensures(__return_val_int() == __old_int(n)); }

kernel void annotations(global int *a, int n) {
    __requires(n > 0 && (n < 9) & (a[0] == 1));
    __assume(__implies(n > 4, __other_int(n) == n));
    __assert(__ite(n > 2, n, 2) > 1);
    __assert(!__write(a) & __enabled());
    __assert(__uniform_int(n));
    for (int i = 0; __invariant(a[i++]), __global_invariant(undeclared), i < n; i++) helper(i);
    a[1] = __add_noovfl_unsigned_int(n, 1);
}

kernel void side_effect(int n) { __assume(n++ > 0); }

void undefined(global int *);
extern constant int elsewhere;
kernel void not_modelled(global int *a, read_only pipe int input, queue_t queue) {
    undefined(a + elsewhere);
    __asm__ volatile("nop" : : : "memory");
    read_pipe(input, a);
    int (^block)(int) = ^int (int x) { return x; };
    block(1);
    enqueue_kernel(queue, CLK_ENQUEUE_FLAGS_NO_WAIT, ndrange_1D(1), ^{ a[0] = 1; });
}
