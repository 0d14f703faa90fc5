// Faulty: the left neighbour is taken from the grid that is being written.
kernel void stencil(global const float *before, global float *after, int width, int height)
{
    int x = get_global_id(0), y = get_global_id(1);
    if (x < 1 || y < 1 || x >= width - 1 || y >= height - 1)
        return;

    int cell = y * width + x;
    float around = after[cell - 1] + before[cell + 1] + before[cell - width] + before[cell + width];
    after[cell] = 0.5f * before[cell] + 0.125f * around;
}
