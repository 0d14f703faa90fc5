// Copies the positive values to the front of `out`. An atomic counter hands out the slots.
kernel void compact(global const int *in, global int *out, global uint *used, uint count)
{
    size_t id = get_global_id(0);
    if (id < count && in[id] > 0)
        out[atomic_inc(used)] = in[id];
}
