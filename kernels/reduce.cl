// Sums each group's share of `in` with a tree whose stride halves.
kernel void reduce(global const int *in, global int *sums, local int *partial, uint count)
{
    size_t id = get_local_id(0);
    int sum = 0;
    for (size_t i = get_global_id(0); i < count; i += get_global_size(0))
        sum += in[i];
    partial[id] = sum;
    barrier(CLK_LOCAL_MEM_FENCE);

    for (size_t stride = get_local_size(0) / 2; stride > 0; stride /= 2) {
        if (id < stride)
            partial[id] += partial[id + stride];
        barrier(CLK_LOCAL_MEM_FENCE);
    }
    if (id == 0)
        sums[get_group_id(0)] = partial[0];
}
