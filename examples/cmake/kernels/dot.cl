// Each group's share of a dot product. Take out a barrier, and the build fails with the race.
kernel void partial_dot(global const int *a, global const int *b, global int *sums)
{
    local int products[WIDTH];
    size_t id = get_local_id(0);
    products[id] = a[get_global_id(0)] * b[get_global_id(0)];
    barrier(CLK_LOCAL_MEM_FENCE);

    for (size_t stride = WIDTH / 2; stride > 0; stride /= 2) {
        if (id < stride)
            products[id] += products[id + stride];
        barrier(CLK_LOCAL_MEM_FENCE);
    }
    if (id == 0)
        sums[get_group_id(0)] = products[0];
}
