// Sums each block of BLOCK values. With FORGETFUL, it leaves out the barrier between the rounds.
#ifndef BLOCK
#define BLOCK 64
#endif

kernel void sum(global const uint *values, global uint *sums)
{
    local uint partial[BLOCK];
    uint t = get_local_id(0);

    partial[t] = values[get_global_id(0)];
    barrier(CLK_LOCAL_MEM_FENCE);
    for (uint live = BLOCK / 2; live > 0; live /= 2) {
        if (t < live)
            partial[t] += partial[t + live];
#if !FORGETFUL
        barrier(CLK_LOCAL_MEM_FENCE);
#endif
    }
    if (t == 0)
        sums[get_group_id(0)] = partial[0];
}
