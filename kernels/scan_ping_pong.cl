// The same prefix sum with one barrier a step: each step reads one row and writes the other.
#define WIDTH 64

kernel __attribute__((reqd_work_group_size(WIDTH, 1, 1)))
void scan_ping_pong(global const int *in, global int *out)
{
    local int rows[2][WIDTH];
    int id = get_local_id(0);
    int from = 0;
    rows[from][id] = in[get_global_id(0)];
    barrier(CLK_LOCAL_MEM_FENCE);

    for (int offset = 1; offset < WIDTH; offset *= 2) {
        int sum = rows[from][id];
        if (id >= offset)
            sum += rows[from][id - offset];
        from = 1 - from;
        rows[from][id] = sum;
        barrier(CLK_LOCAL_MEM_FENCE);
    }
    out[get_global_id(0)] = rows[from][id];
}
