// Faulty: a work-item updates its sum while another still reads it.
kernel void scan(global const int *in, global int *out, local int *sums)
{
    size_t id = get_local_id(0);
    sums[id] = in[get_global_id(0)];
    barrier(CLK_LOCAL_MEM_FENCE);

    for (size_t offset = 1; offset < get_local_size(0); offset *= 2) {
        int left = id >= offset ? sums[id - offset] : 0;
        sums[id] += left;
        barrier(CLK_LOCAL_MEM_FENCE);
    }
    out[get_global_id(0)] = sums[id];
}
