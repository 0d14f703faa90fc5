// Counts byte values. Take out either barrier, and `cargo build` fails with the race.
kernel void count_bytes(global const uchar *bytes, global uint *total, uint length)
{
    local uint bins[256];
    size_t bin = get_local_id(0);
    bins[bin] = 0;
    barrier(CLK_LOCAL_MEM_FENCE);

    for (size_t i = get_global_id(0); i < length; i += get_global_size(0))
        atomic_inc(&bins[bytes[i]]);
    barrier(CLK_LOCAL_MEM_FENCE);

    atomic_add(&total[bin], bins[bin]);
}
