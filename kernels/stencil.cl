// One step of heat diffusion on a grid: each inner cell moves towards the mean of its neighbours.
kernel void stencil(global const float *before, global float *after, int width, int height)
{
    int x = get_global_id(0), y = get_global_id(1);
    if (x < 1 || y < 1 || x >= width - 1 || y >= height - 1)
        return;

    int cell = y * width + x;
    float around = before[cell - 1] + before[cell + 1] + before[cell - width] + before[cell + width];
    after[cell] = 0.5f * before[cell] + 0.125f * around;
}
