// Convolves a signal with a short filter. Each group loads its stretch and a halo on both sides.
#define WIDTH 64
#define RADIUS 3

kernel __attribute__((reqd_work_group_size(WIDTH, 1, 1)))
void convolve(global const float *in, constant float *filter, global float *out, int count)
{
    local float window[WIDTH + 2 * RADIUS];
    int id = get_local_id(0), at = get_global_id(0);

    window[id + RADIUS] = in[clamp(at, 0, count - 1)];
    if (id < RADIUS) {
        window[id] = in[clamp(at - RADIUS, 0, count - 1)];
        window[id + RADIUS + WIDTH] = in[clamp(at + WIDTH, 0, count - 1)];
    }
    barrier(CLK_LOCAL_MEM_FENCE);

    float sum = 0.0f;
    for (int tap = 0; tap <= 2 * RADIUS; tap++)
        sum += filter[tap] * window[id + tap];
    if (at < count)
        out[at] = sum;
}
