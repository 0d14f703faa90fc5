// Figure 2 of Distefano and Dubreil, the race that their method misses: whether `g` is set depends
// on whether the neighbour has written yet.
kernel void paper_figure_2(global int *A, global int *g)
{
    size_t tid = get_local_id(0);
    *g = 0;
    A[tid] = 0;
    barrier(CLK_GLOBAL_MEM_FENCE);
    A[tid] = 1;
    if (A[tid + 1] == 0)
        *g = 1;
    barrier(CLK_GLOBAL_MEM_FENCE);
}
