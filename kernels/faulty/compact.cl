// Faulty: the counter is not atomic, so two work-items can take one slot.
kernel void compact(global const int *in, global int *out, global uint *used, uint count)
{
    size_t id = get_global_id(0);
    if (id < count && in[id] > 0)
        out[(*used)++] = in[id];
}
